"""Holds a case as plain mappings and lists that remember where each value came from."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from vleflow._errors import InputError
from vleflow._input.text import fold, printable
from vleflow.cases.reading.limits import MAX_DEPTH, MAX_FAULTS_SHOWN, MAX_NODES

KeyPath = tuple[str | int, ...]
# A line of the file, the name of another source such as "--set", or None where nothing is known.
Origin = int | str | None
Fault = tuple[KeyPath, str]

_OTHER_SPELLINGS = {"centre": "center"}


class AlreadyNoted(Exception):
    """A check cannot be made, because a value that it needs has a fault of its own."""


class Map(dict[str, Any]):
    """A mapping, with the origin of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[str, Origin] = {}

    def put(self, key: str, value: Any, origin: Origin) -> None:
        self[key], self.origins[key] = value, origin

    def find(self, key: str) -> str | None:
        """Return this mapping's own spelling of `key`, or None if it lacks the key."""
        if key in self:
            return key
        wanted = fold_key(key)
        return next((each for each in self if fold_key(each) == wanted), None)


class Seq(list[Any]):
    """A list, with the origin of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.origins: list[Origin] = []
        # Two items such as 1 and `5 us` that were written `1,5 us`, and so may be one.
        self.doubtful_comma: str | None = None

    def put(self, value: Any, origin: Origin) -> None:
        self.append(value)
        self.origins.append(origin)


def fold_key(key: str) -> str:
    """Normalise a key, so that all its spellings compare equal."""
    folded = fold(key)
    return _OTHER_SPELLINGS.get(folded, folded)


@dataclass
class Document:
    """The data of a case, the name of its file, and the faults found in it so far."""

    name: str
    root: Any = None
    faults: list[tuple[Origin, KeyPath, str]] = field(default_factory=list)

    def follow(self, path: KeyPath) -> tuple[Any, Origin]:
        """Return the value at `path` or None, and the origin of its deepest existing part."""
        node, origin = self.root, None
        for part in path:
            if isinstance(node, Map) and (key := node.find(str(part))) is not None:
                node, origin = node[key], node.origins[key] or origin
            elif isinstance(node, Seq) and (index := list_index(part, len(node))) is not None:
                node, origin = node[index], node.origins[index] or origin
            else:
                return None, origin
        return node, origin

    def add_faults(self, faults: Iterable[Fault]) -> None:
        self.faults += [(self.follow(path)[1], path, cause) for path, cause in faults]

    @contextmanager
    def checking(self, path: KeyPath) -> Iterator[None]:
        """Note an InputError in a `with` block as a fault at `path`, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.add_faults([(path, str(error))])
        except AlreadyNoted:
            pass

    def has_fault_under(self, *key: str) -> bool:
        return any(path[: len(key)] == key for _, path, _ in self.faults)

    def describe(self, origin: Origin, path: KeyPath, cause: str) -> str:
        """Format a fault as `file:line: key: cause`, which editors turn into a link."""
        place = f"{self.name}:{origin}" if isinstance(origin, int) else origin or self.name
        key = ".".join(printable(str(part)) for part in path)
        return ": ".join(part for part in (place, key, cause) if part)

    def refuse_faults(self) -> None:
        """Raise one InputError with every fault, in the order of the file, if there are any."""
        if not self.faults:
            return
        faults = sorted(self.faults, key=lambda fault: fault[0] if type(fault[0]) is int else 0)
        lines = list(dict.fromkeys(self.describe(*fault) for fault in faults))
        if len(lines) == 1:
            raise InputError(lines[0])
        more = [f"and {len(lines) - MAX_FAULTS_SHOWN} more"] * (len(lines) > MAX_FAULTS_SHOWN)
        heading = f"{len(lines)} faults in the case"
        raise InputError("\n".join([heading, *lines[:MAX_FAULTS_SHOWN], *more]))


def list_index(part: str | int, length: int) -> int | None:
    """Return the list index that a part of a dotted key names, or None if there is none."""
    text = str(part)
    if text.isascii() and text.isdigit() and len(text) < 10 and int(text) < length:
        return int(text)
    return None


def adopt(data: Any, origin: Origin = None) -> Any:
    """Return a deep copy of Python mappings and sequences as `Map` and `Seq`."""
    count = 0

    def copy(node: Any, depth: int) -> Any:
        nonlocal count
        count += 1
        if depth > MAX_DEPTH:
            raise InputError(f"the case nests deeper than the limit of {MAX_DEPTH} levels")
        if count > MAX_NODES:
            raise InputError(f"the case has more than the limit of {MAX_NODES:,} keys and values")
        if isinstance(node, Mapping):
            mapping, origins = Map(), getattr(node, "origins", {})
            for key, value in node.items():
                mapping.put(_key_text(key), copy(value, depth + 1), origin or origins.get(key))
            return mapping
        if isinstance(node, Sequence) and not isinstance(node, str | bytes | bytearray):
            items = Seq()
            items.doubtful_comma = getattr(node, "doubtful_comma", None)
            for index, value in enumerate(node):
                known = node.origins[index] if isinstance(node, Seq) else None
                items.put(copy(value, depth + 1), origin or known)
            return items
        return os.fspath(node) if isinstance(node, os.PathLike) else node

    return copy(data, 0)


def _key_text(key: Any) -> str:
    """Return a key as text. A pair of species, as a key of kij, becomes `A/B`."""
    return "/".join(map(str, key)) if isinstance(key, tuple) else str(key)
