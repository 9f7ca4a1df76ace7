"""The one system of equations behind every flash, and its derivatives."""
