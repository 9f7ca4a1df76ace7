"""One run in a folder: its start, its loop, its checkpoints and its summary."""
