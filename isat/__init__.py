"""In situ adaptive tabulation of any function with a gradient. Internal."""
