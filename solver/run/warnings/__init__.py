"""The warnings of a run: the checks for a wrong answer, and the log of what they find."""
