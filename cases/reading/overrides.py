"""Changes a case by dotted keys, as given by `--set` and `set=`."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from vleflow._errors import InputError
from vleflow._input.text import printable
from vleflow.cases.reading.document import Document, Map, Seq, adopt, fold_key, list_index
from vleflow.cases.reading.limits import MAX_DEPTH
from vleflow.cases.reading.yaml_reader import read_yaml

ORIGIN = "--set"


def parse_assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Read `KEY=VALUE` texts, whose values are YAML. Of two with one key, the later holds."""
    overrides: dict[str, Any] = {}
    for text in texts:
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f"{ORIGIN} {printable(text)}: needs KEY=VALUE, as in grid.x.cells=256")
        document = read_yaml(value, "", f"{ORIGIN}: {printable(key)}")
        document.refuse_faults()
        overrides.pop(key, None)
        overrides[key] = document.root
    return overrides


def parse_variations(texts: Iterable[str]) -> dict[Any, list[Any]]:
    """Read `KEY=A,B,...` texts, whose values are YAML. `KEY1,KEY2=[A1,A2],[B1,B2]` is a tuple."""
    variations: dict[Any, list[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        keys = tuple(part.strip() for part in key.split(","))
        name = keys if len(keys) > 1 else key
        if not key or not values or name in variations:
            example = "initial.1.shock.mach=1.2,1.5"
            raise InputError(f"--vary {printable(text)}: give each key once, as in {example}")
        document = read_yaml(f"[{values}]", "", f"--vary: {printable(key)}")
        document.refuse_faults()
        found = document.root
        # A list alone is meant as the list of the values.
        alone = len(found) == 1 and isinstance(found[0], Seq) and len(keys) == 1
        variations[name] = list(found[0] if alone else found)
    return variations


def apply_overrides(document: Document, overrides: Mapping[str, Any]) -> None:
    """Put each value at its key, in order. None removes the key, which restores its default."""
    if not isinstance(overrides, Mapping):
        raise InputError("set: needs a mapping, such as {'grid.x.cells': 256}")
    for key, value in overrides.items():
        parts = tuple(re.sub(r"\[(\d+)\]", r".\1", str(key)).split("."))
        try:
            _assign(document.root, parts, adopt(value, ORIGIN))
        except InputError as error:
            document.faults.append((ORIGIN, parts[:MAX_DEPTH], str(error)))


def _assign(node: Map | Seq, parts: tuple[str, ...], value: Any) -> None:
    if not all(parts) or len(parts) > MAX_DEPTH:
        raise InputError("is not a dotted key, such as grid.x.cells")
    for depth, part in enumerate(parts[:-1]):
        place = _place(node, part)
        child = node.get(place) if isinstance(node, Map) else node[place]
        if not isinstance(child, Map | Seq):
            if value is None:
                return
            child = _expand(child, parts[: depth + 1], parts[depth + 1])
            node[place], node.origins[place] = child, ORIGIN
        node = child
    place = _place(node, parts[-1])
    if value is None and isinstance(node, Seq):
        del node[place], node.origins[place]
    elif value is None and place in node:
        del node[place]
    else:
        node[place], node.origins[place] = value, ORIGIN


def _place(node: Map | Seq, part: str) -> Any:
    """Return the key or index that `part` names. The index just past the end adds an item."""
    if isinstance(node, Map):
        return node.find(part) or part
    index = list_index(part, len(node) + 1)
    if index is None:
        raise InputError(
            f"{printable(part)} is not a place in this list of {len(node)}:"
            f" count from 0, or give {len(node)} to add an item"
        )
    if index == len(node):
        node.put(None, ORIGIN)
    return index


def _expand(value: Any, path: tuple[str, ...], following: str) -> Map | Seq:
    """Return the container that replaces a single value when a dotted key reaches inside it."""
    if following == "0":
        return Seq()
    mapping, folded = Map(), [fold_key(part) for part in path]
    if value is not None and len(path) == 2 and folded[0] == "boundaries":
        mapping.put("type", value, ORIGIN)
    elif value is not None and folded[:-1] == ["fluid", "species"]:
        mapping.put("name", value, ORIGIN)
    return mapping
