"""Validates a section of a case: keys may have any spelling, and all faults are found at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from vleflow._errors import InputError
from vleflow._input.text import nearest, shown
from vleflow.cases.reading.document import AlreadyNoted, Document, Fault, fold_key
from vleflow.cases.reading.limits import MAX_FAULTS_SHOWN

if TYPE_CHECKING:
    from vleflow.solver.problem.parts import GridSettings

Model = TypeVar("Model", bound="Section")

# Stands for a value whose fault is already noted, so that the rest can still be checked.
BROKEN: Any = object()

_WORDS = {
    "temperature": "T",
    "pressure": "p",
    "density": "rho",
    "enthalpy": "h",
    "entropy": "s",
    "velocity": "u",
    "massfractions": "Y",
    "molefractions": "X",
    "kind": "type",
    "start": "from",
    "end": "to",
}


@dataclass
class Reading:
    """The validators' context. The second, `lenient` pass puts `BROKEN` for each faulty value."""

    ranks: int
    lenient: bool = False
    grid: "GridSettings | None" = None
    on_side: bool = False  # a formula there may be of t too


@dataclass
class _Refused:
    cause: str
    meant: str | None = None


class Section(BaseModel):
    """A section of a case: a YAML mapping with known keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
    example: ClassVar[str] = ""

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Expand a short form into the mapping that it stands for."""
        return data

    @classmethod
    def key_names(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any, info: ValidationInfo) -> dict[str, Any]:
        data = cls.expand({} if data is None else data)
        if not isinstance(data, Mapping):
            example = cls.example or f"{{{cls.key_names()[0]}: ...}}"
            raise InputError(f"needs keys, as in {example}, not {shown(data)}")
        known = {fold_key(name): name for name in cls.key_names()}
        given: dict[str, Any] = {}
        refused: dict[str, _Refused] = {}
        for key, value in data.items():
            name = known.get(fold_key(key))
            if name is None:
                near = len(refused) < MAX_FAULTS_SHOWN  # the search is slow
                refused[key] = _unknown(key, known) if near else _Refused("unknown key")
            elif name in given:
                refused[f"{key} "] = _Refused("is given twice")
            else:
                given[name] = value
        if info.context is not None and info.context.lenient:
            lacking = [each.meant for each in refused.values() if each.meant]
            fields = zip(cls.key_names(), cls.model_fields.values(), strict=True)
            lacking += [name for name, field in fields if field.is_required()]
            return dict.fromkeys(lacking, BROKEN) | given
        return given | refused

    @model_validator(mode="wrap")
    @classmethod
    def _tolerate_whole(cls, data: Any, validate: Any, info: ValidationInfo) -> Any:
        """Let a whole section be `BROKEN`, so that one faulty list item hides no others."""
        return _tolerating(data, validate, info)

    @field_validator("*", mode="wrap")
    @classmethod
    def _tolerate(cls, value: Any, validate: Any, info: ValidationInfo) -> Any:
        return _tolerating(value, validate, info)


def key(meaning: str, default: Any = ..., alias: str | None = None) -> Any:
    """Declare a key. Without a default it is required; with None it may be left out."""
    return Field(default, description=meaning, alias=alias)


def _tolerating(value: Any, validate: Any, info: ValidationInfo) -> Any:
    if value is BROKEN:
        return BROKEN
    try:
        return validate(value)
    except ValidationError:
        if info.context is not None and info.context.lenient:
            return BROKEN
        raise


def _unknown(key: str, known: Mapping[str, str]) -> _Refused:
    words = {word: name for word, name in _WORDS.items() if name in known.values()}
    names = list(known.values())
    near = nearest(key, [*names, *words])
    if near is None:
        return _Refused(f"unknown key: the keys here are {', '.join(names)}")
    meant = words.get(near, near) if near not in names else near
    if ":" in key or "=" in key:
        return _Refused(f"unknown key: write `{meant}: value`, with a colon and a space", meant)
    return _Refused(f"unknown key: did you mean {meant}?", meant)


def read_section(model: type[Model], document: Document, data: Any, ranks: int = 1) -> Model:
    """Validate `data`. Faults are noted in the document, and their values become `BROKEN`."""
    try:
        return model.model_validate(data, context=Reading(ranks))
    except ValidationError as error:
        noted = {path for _, path, _ in document.faults}  # the reader saw these first
        document.add_faults(fault for fault in _faults(error) if fault[0] not in noted)
    if not isinstance(data, Mapping):
        document.refuse_faults()
    return model.model_validate(data, context=Reading(ranks, lenient=True))


def _faults(error: ValidationError) -> list[Fault]:
    details = error.errors(include_url=False)
    misspelt = {
        (*detail["loc"][:-1], detail["input"].meant)
        for detail in details
        if isinstance(detail["input"], _Refused)
    }
    faults: list[Fault] = []
    for detail in details:
        path, given = detail["loc"], detail["input"]
        if isinstance(given, _Refused):
            faults.append(((*path[:-1], str(path[-1]).strip()), given.cause))
        elif detail["type"] != "missing":
            faults.append((path, str(detail.get("ctx", {}).get("error", detail["msg"]))))
        elif path not in misspelt:
            faults.append((path, "is required"))
    return faults


def whole(value: Any) -> Any:
    """Return `value`, or raise `AlreadyNoted` if any part of it is `BROKEN`."""
    if value is BROKEN:
        raise AlreadyNoted
    if isinstance(value, Section):
        whole(list(value.__dict__.values()))
    elif isinstance(value, dict):
        whole(list(value.values()))
    elif isinstance(value, list | tuple):
        for part in value:
            whole(part)
    return value
