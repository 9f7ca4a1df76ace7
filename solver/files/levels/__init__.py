"""The file that holds all levels of a refined run at one snapshot."""
