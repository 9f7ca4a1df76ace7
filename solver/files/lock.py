"""Keeps a second run out of a folder, also on file systems that have no locks."""

import errno
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from vleflow._errors import InputError
from vleflow.solver.files.folder import make_folder

LOCK, LEASE = ".vleflow.lock", ".vleflow.lease"
# A run without a lock rewrites its lease this often. One that is silent for longer has lapsed.
BEAT_SECONDS, LAPSE_SECONDS = 0.5, 10.0
# What `flock` answers where it does not work. 524 is the Linux kernel's ENOTSUPP.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, 524)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of `folder`, until the block ends or this process dies."""
    new_folders = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    make_folder(folder)
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, new_folders)  # a run that is refused leaves nothing
        try:
            if not stack.enter_context(_system_lock(folder / LOCK)):
                stack.enter_context(_lease(folder / LEASE))
        except OSError as error:
            raise InputError(f"{folder}: cannot write to the folder: {error.strerror}") from None
        yield


def _remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


def _occupied(path: Path, detail: str = "") -> InputError:
    return InputError(f"{path.parent}: another run is writing to this folder{detail}")


@contextmanager
def _system_lock(path: Path) -> Iterator[bool]:
    """Take the system's lock, which dies with its process. Yields whether there is one here."""
    try:
        import fcntl
    except ImportError:
        yield False
        return
    with path.open("ab") as file:
        held = True
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise _occupied(path) from None
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
            held = False
        if held and not (path.exists() and os.path.samestat(path.stat(), os.fstat(file.fileno()))):
            raise _occupied(path)  # its run ended just now, and deleted the file that is open here
        try:
            yield held
        finally:
            with suppress(OSError):
                path.unlink()


@contextmanager
def _lease(path: Path) -> Iterator[None]:
    """Hold a file that names this process, and that keeps changing for as long as it lives."""
    owner = f"{socket.gethostname()}\n{os.getpid()}\n"
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(owner)
    except FileExistsError:
        _await_lapse(path)
        path.write_text(owner, encoding="utf-8")
        time.sleep(BEAT_SECONDS)  # of two that take over at once, the later one has it
        if not _read(path).startswith(owner):
            raise _occupied(path) from None
    done = threading.Event()

    def renew() -> None:
        for beat in count():
            if done.wait(BEAT_SECONDS):
                return
            # Opening and closing makes a network file system pass the change on.
            with suppress(OSError), path.open("r+", encoding="utf-8") as file:
                file.write(f"{owner}{beat}")

    renewal = threading.Thread(target=renew, daemon=True)
    renewal.start()
    try:
        yield
    finally:
        done.set()
        renewal.join()
        with suppress(OSError):
            path.unlink()


def _await_lapse(path: Path) -> None:
    """Return once the lease's run is known to be dead. No clocks of two machines are compared."""
    first = _read(path)
    host, pid, *_ = (*first.split("\n"), "")
    if os.name == "posix" and host == socket.gethostname() and pid.isdecimal():
        if not _is_alive(int(pid)):
            return
        if int(pid) != os.getpid():  # it may be suspended, and silent for that reason
            raise _occupied(path, f" (process {pid}; if that is no run, delete {path})")
    deadline = time.monotonic() + LAPSE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 2)
        if _read(path) not in (first, ""):
            raise _occupied(path, f" (process {pid} on {host})")


def _read(path: Path) -> str:
    with suppress(FileNotFoundError):
        return path.read_text(encoding="utf-8", errors="replace")
    return ""


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass  # another user's
    return True
