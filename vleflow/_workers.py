"""Carries out a sweep's runs side by side, each in a process of its own.

A worker is a fresh interpreter that takes one order after another, as lines of JSON. Unlike
multiprocessing's, it does not import the user's script, which so needs no `__main__` guard. When
its input ends it stops with a checkpoint: on any system, and also if the sweep was killed.
"""

import _thread
import json
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

from vleflow._errors import VleflowError, VleflowWarning
from vleflow._stopping import stopping_as_for_ctrl_c


class Order(NamedTuple):
    """An order to run the file `case` in `folder`: anew with `overwrite`, else by resuming."""

    case: str
    folder: str
    overwrite: bool


class Answer(NamedTuple):
    """A worker's reply. `error` is empty if the run finished."""

    error: str
    warnings: list[str]


class Workers:
    """A pool of `count` processes. Leaving its `with` block stops them, with checkpoints."""

    def __init__(self, count: int, threads: int) -> None:
        self._pool, self._threads = ThreadPoolExecutor(count), threads
        self._processes: dict[int, subprocess.Popen[str]] = {}
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                _hang_up(process)
        self._pool.shutdown(cancel_futures=True)
        for process in self._processes.values():
            _await_end(process)

    def answers(self, orders: Sequence[Order]) -> Iterator[tuple[Order, Answer]]:
        """Start the orders in turn, and give each answer as it comes."""
        pending = {self._pool.submit(self._ask, order): order for order in orders}
        for done in as_completed(pending):
            yield pending[done], done.result()

    def _ask(self, order: Order) -> Answer:
        key = threading.get_ident()
        with self._lock:
            if self._closed:
                return Answer("was not started", [])
            process = self._processes[key] = self._processes.get(key) or self._start()
        assert process.stdin is not None and process.stdout is not None
        with suppress(OSError, ValueError):  # the pipe has broken, or has been closed
            print(json.dumps(order), file=process.stdin, flush=True)
            if line := process.stdout.readline():
                return Answer(*json.loads(line))
        with self._lock:
            del self._processes[key]
        _await_end(process)
        return Answer(f"its process ended with status {process.returncode}", [])

    def _start(self) -> subprocess.Popen[str]:
        # In a session of its own it is stopped from here, and not also by the terminal's Ctrl-C.
        return subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(self._threads)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,
        )


def _hang_up(process: subprocess.Popen[str]) -> None:
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()


def _await_end(process: subprocess.Popen[str]) -> None:
    _hang_up(process)
    with process:  # which closes its output, and waits
        pass


def _serve(threads: int) -> None:
    from vleflow._jit.threads import set_threads

    set_threads(threads)
    answers, sys.stdout = sys.stdout, sys.stderr
    # On Windows, to wait on the standard input itself would hold up the loading of libraries.
    source = os.fdopen(os.dup(sys.stdin.fileno()), "rb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    lines: SimpleQueue[bytes] = SimpleQueue()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # the sweep's own process may ignore it
    with suppress(KeyboardInterrupt, BrokenPipeError), stopping_as_for_ctrl_c():
        threading.Thread(target=_listen, args=(source, lines), daemon=True).start()
        for line in iter(lines.get, b""):
            print(json.dumps(_carry_out(Order(*json.loads(line)))), file=answers, flush=True)


def _listen(source: IO[bytes], lines: SimpleQueue[bytes]) -> None:
    """Queue the incoming orders. When the input ends, stop the main thread as SIGTERM would."""
    for line in source:
        lines.put(line)
    _thread.interrupt_main(signal.SIGTERM)
    lines.put(b"")


def _carry_out(order: Order) -> Answer:
    from vleflow._run import run

    options: dict[str, Any] = {"overwrite": order.overwrite, "resume": not order.overwrite}
    error = ""
    with warnings.catch_warnings(record=True, action="default", category=VleflowWarning) as caught:
        try:
            run(order.case, order.folder, quiet=True, mpi=False, **options)
        except (VleflowError, OSError, MemoryError) as failure:
            error = " ".join(str(failure).split()) or type(failure).__name__
    # The warnings about the case itself were given when it was first read.
    messages = (str(each.message) for each in caught if each.category is VleflowWarning)
    return Answer(error, [text for text in messages if not text.startswith(order.case[:100])])


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
