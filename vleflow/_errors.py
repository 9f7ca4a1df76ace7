"""The errors and the warning that vleflow raises on purpose."""

# The exit statuses of the command line.
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


class VleflowError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(VleflowError, ValueError):
    """A case, a fluid or an argument is wrong. The command line exits with status 2."""


class FlashError(VleflowError, ValueError):
    """A state has no solution, or none was found. The message names the state."""


class RunError(VleflowError, RuntimeError):
    """A run could not go on. Its snapshots so far are kept."""


class VleflowWarning(UserWarning):
    """The input is usable but doubtful, or a model is used outside its range."""


# A traceback then names them as a program does: vleflow.InputError.
for _public in (VleflowError, InputError, FlashError, RunError, VleflowWarning):
    _public.__module__ = "vleflow"
