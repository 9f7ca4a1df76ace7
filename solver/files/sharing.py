"""Whether ranks on several machines can write to one folder."""

import re
import socket
from contextlib import suppress
from pathlib import Path

from vleflow._errors import InputError
from vleflow.solver.files.lock import LEASE, LOCK
from vleflow.solver.mesh.ranks import Ranks

MOUNTS = Path("/proc/self/mounts")
# Their clients cache pages, so that two machines which write into one page may undo each other.
_INCOHERENT = ("nfs", "nfs4", "cifs", "smb3", "fuse.sshfs")


def check_shared(folder: Path, ranks: Ranks) -> None:
    """Refuse a folder, locked by the first rank, in which the ranks cannot share one file."""
    if (machines := len(set(ranks.gather(socket.gethostname())))) == 1:
        return
    advice = "write to a parallel file system such as Lustre or GPFS, or run on one machine"
    with ranks.together():
        if (kind := _file_system(folder)) in _INCOHERENT:
            raise InputError(
                f"{folder}: is on {kind}, where ranks on {machines} machines would damage the file"
                f" that they share; {advice}"
            )
        if not any((folder / name).exists() for name in (LOCK, LEASE)):
            raise InputError(f"{folder}: is another folder on {socket.gethostname()}; {advice}")


def _file_system(folder: Path) -> str:
    """Return the type of the file system that holds `folder`, where Linux tells it."""
    kinds = {}
    with suppress(OSError):
        for line in MOUNTS.read_text(encoding="utf-8", errors="surrogateescape").splitlines():
            _, point, kind, *_ = line.split(" ")
            kinds[Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), point))] = kind
    folder = folder.resolve()
    return next((kinds[path] for path in (folder, *folder.parents) if path in kinds), "")
