"""Makes `kill` stop the program as tidily as Ctrl-C does."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# What asks a process to end, besides Ctrl-C: `kill`, a closed terminal, and Windows' Ctrl-Break.
ENDING = tuple(getattr(signal, n) for n in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n))


@contextmanager
def stopping_as_for_ctrl_c() -> Iterator[None]:
    """Make SIGTERM and a closed terminal raise KeyboardInterrupt within a `with` block."""
    main = threading.current_thread() is threading.main_thread()
    taken = [each for each in ENDING if main and signal.getsignal(each) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
