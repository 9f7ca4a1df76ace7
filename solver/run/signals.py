"""Ctrl-C, SIGTERM and SIGHUP, turned into a request that the run answers between two steps."""

import signal
import threading
from types import FrameType
from typing import Any

from vleflow._stopping import ENDING


class StopRequest:
    """Within its block, the first signal sets `requested`, and a second Ctrl-C stops at once.

    Outside the main thread Python delivers no signals, and this does nothing.
    """

    def __init__(self) -> None:
        self.requested = False
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> "StopRequest":
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, *ENDING):
                # None is a handler from outside Python, which could not be put back.
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        # A cluster may send SIGTERM twice, to the job and through the launcher.
        if self.requested and number == signal.SIGINT:
            raise KeyboardInterrupt("stopped at once; the last checkpoint is kept")
        self.requested = True
