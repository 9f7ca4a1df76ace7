"""Keys that a case leaves out, taken from the run that it resumes or the table that it loads.

So a run goes on, and a table still serves, after a release has changed a default.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from vleflow._errors import InputError
from vleflow._input.text import printable
from vleflow.cases.keys import schema
from vleflow.cases.keys.block import Block
from vleflow.cases.loading.stored import plain
from vleflow.cases.reading.document import Document, Map, adopt, fold_key
from vleflow.solver.files.folder import FIELDS
from vleflow.solver.problem.earlier import ADDED_KEYS, ENERGY_OF_CLOSURE
from vleflow.solver.problem.methods import ENERGY_SCHEMES
from vleflow.thermo.parameters.identity import kij_key_of

Key = tuple[str, ...]
Values = dict[Key, Any]

# The blocks whose keys are taken one by one. Any other key is taken whole, or not at all.
_BLOCKS: dict[Key, type[Block]] = {
    (): schema.CaseFile,
    ("fluid",): schema.Fluid,
    ("grid",): schema.Grid,
    ("grid", "x"): schema.Axis,
    ("grid", "y"): schema.Axis,
    ("grid", "refine"): schema.Refine,
    ("boundaries",): schema.Boundaries,
    ("numerics",): schema.Numerics,
    ("isat",): schema.Isat,
    ("isat", "tolerance"): schema.Tolerance,
    ("output",): schema.Output,
}
# A resumed run is free to change these, so to leave one out means its default.
_FREE = {
    *(("format_version",), ("name",), ("description",), ("isat", "load"), ("isat", "save")),
    *(("output", "times"), ("output", "every"), ("output", "checkpoint_every")),
}
# The keys under these say how the flow is computed and stored. The others say what flow it is.
_METHOD = ("numerics", "isat", "output")


@dataclass(frozen=True)
class Inheritance:
    """The `values` that `source`, a run or a table, has for keys that a case leaves out."""

    source: str
    values: Values

    @property
    def changes_problem(self) -> bool:
        """Whether the flow is another than the case alone describes."""
        return any(key[0] not in _METHOD for key in self.values)

    def without(self, block: str) -> "Inheritance":
        """The values of the other blocks."""
        values = {key: value for key, value in self.values.items() if key[0] != block}
        return Inheritance(self.source, values)

    def note(self) -> str:
        """One line for the user."""
        listed = (
            f"{'.'.join(key)}: {printable(json.dumps(value).replace(chr(34), ''))}"
            for key, value in self.values.items()
        )
        return f"keys that the case leaves out are taken from {self.source}: {', '.join(listed)}"


def of_run(folder: Path) -> Inheritance | None:
    """All that the run in `folder` has to pass on, or None if there is none to read."""
    from vleflow.solver.files.fields_layout import reading

    try:
        with reading(folder / FIELDS) as file:
            stored = yaml.safe_load(file.attrs["case"])
    except (InputError, OSError):
        return None  # the run itself reports a folder that it cannot use
    values = added_keys() | dict(_optional_keys(stored))
    scheme = ENERGY_SCHEMES.get(values["numerics", "energy"])
    if scheme and scheme.sharpens == values["numerics", "sharpen"]:
        del values["numerics", "sharpen"]  # that is its default, which follows the energy scheme
    return Inheritance(f"the run in {folder}", values)


def of_table(path: Path) -> Inheritance | None:
    """All that a saved table has to pass on, or None if there is none to read."""
    from vleflow.solver.files.checkpoint import read_archive

    try:
        purpose = json.loads(read_archive(path, "table", "purpose")[1]["purpose"].tobytes())
    except InputError:
        return None  # the run itself reports a table that it cannot load
    fluid, closure = purpose["fluid"], purpose["closure"]
    keys = {
        "fluid": {
            **{name: fluid[name] for name in ("eos", "max_phases", "omega_a", "omega_b")},
            "kij": kij_key_of(fluid),
            "volume_shift": any(fluid["volume_shifts"]),
        },
        "transport": "chung" if "Chung" in closure else None,
        "numerics": {"energy": ENERGY_OF_CLOSURE.get(closure.partition(",")[0])},
        "isat": {"tolerance": purpose["tolerance"]},
    }
    return Inheritance(f"the table {path}", dict(_optional_keys(keys)))


def added_keys() -> Values:
    """What a stored case means by the keys that came after it."""
    return {tuple(key.split(".")): value for key, value in ADDED_KEYS.items()}


def take(document: Document, offer: Inheritance, overrides: Mapping[str, Any]) -> Inheritance:
    """Put into `document` the values that it leaves out and that are not the defaults anyway.

    A key that is overridden with None is not left out: it asks for its default.
    """
    reset = [tuple(map(fold_key, key.split("."))) for key, new in overrides.items() if new is None]
    taken = {}
    for key, value in offer.values.items():
        folded = tuple(map(fold_key, key))
        wanted = value != _default(key) and not any(folded[: len(each)] == each for each in reset)
        if wanted and _put_if_absent(document.root, key, adopt(value, offer.source)):
            taken[key] = value
    return Inheritance(offer.source, taken)


def _optional_keys(data: Mapping[str, Any], block: Key = ()) -> Iterator[tuple[Key, Any]]:
    optional = [name for name, field in _fields(block).items() if not field.is_required()]
    for name, value in data.items():
        key = (*block, name)
        if key in _BLOCKS:
            yield from _optional_keys(value, key)
        elif value is not None and key not in _FREE and name in optional:
            yield key, value


def _fields(block: Key) -> dict[str, Any]:
    model = _BLOCKS[block]
    return dict(zip(model.key_names(), model.model_fields.values(), strict=True))


def _default(key: Key) -> Any:
    default = _fields(key[:-1])[key[-1]].get_default(call_default_factory=True, validated_data={})
    return default.type if isinstance(default, schema.Side) else plain(default)


def _put_if_absent(node: Any, key: Key, value: Any) -> bool:
    for depth, part in enumerate(key[:-1]):
        name = node.find(part) or part
        if node.get(name) is None:
            # A block with a required key, such as the y axis, is never made up.
            if any(field.is_required() for field in _fields(key[: depth + 1]).values()):
                return False
            node.put(name, Map(), None)
        node = node[name]
        if not isinstance(node, Map):
            return False
    if node.find(key[-1]) is not None:
        return False
    node.put(key[-1], value, None)
    return True
