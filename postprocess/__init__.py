"""Reading a run, and drawing it. Internal."""
