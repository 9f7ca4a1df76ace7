"""A run's messages and its progress bar, on standard error."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

# A log file gets a line this often, where a terminal has its bar redrawn.
LOG_SECONDS = 30.0
_FORMAT = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}, {remaining} left]"


class Progress:
    """Reports progress, unless `quiet`. A closed terminal or pipe does not fail the run."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: Any = None

    def say(self, message: str) -> None:
        """Print a line."""
        if not self._quiet:
            with suppress(OSError):
                print(message, file=sys.stderr, flush=True)

    @contextmanager
    def bar(self, start: float, end: float) -> Iterator[None]:
        """Show how far the run has come from the time `start` to `end`."""
        if self._quiet:
            yield
            return
        from tqdm import tqdm

        class Bar(tqdm):
            monitor_interval = 0

            def display(self, *args: Any, **options: Any) -> Any:
                with suppress(OSError):
                    return super().display(*args, **options)

            def close(self) -> None:
                with suppress(OSError):
                    super().close()

        # tqdm's own lock is shared with forked processes, and a killed one may keep it for ever.
        Bar.set_lock(threading.RLock())
        interval = 0.2 if sys.stderr.isatty() else LOG_SECONDS
        with Bar(
            desc=f"t = {start:.4g} s",
            initial=start,
            total=end,
            bar_format=_FORMAT,
            mininterval=interval,
            miniters=0,
            smoothing=0.05,
            dynamic_ncols=True,
        ) as self._bar:
            yield

    def reach(self, time: float, steps: int) -> None:
        """Move the bar."""
        if self._bar is not None:
            self._bar.desc = f"t = {time:.4g} s, step {steps}"
            self._bar.n = time
            self._bar.update(0)
