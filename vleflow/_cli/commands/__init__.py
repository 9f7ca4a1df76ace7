"""One file for each command. `vleflow NAME` runs the click command `command` of `NAME.py`.

`vleflow --help` imports every file here, so they import anything heavy inside their function.
Files whose names start with an underscore are not commands.
"""
