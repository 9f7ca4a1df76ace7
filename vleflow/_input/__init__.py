"""Text and units as people type them."""
