"""Parses YAML text into a `Document`, avoiding YAML's traps.

The values are built here from the parser's events, for four reasons. Limits apply before anything
is expanded. No tag constructs an object. A key given twice is noticed. And plain values follow
YAML 1.2, in which `1e-3` is a number, `NO` is a name and `010` is ten.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NoReturn

import yaml

from vleflow._errors import InputError
from vleflow._input.text import printable
from vleflow.cases.reading.document import Document, KeyPath, Map, Origin, Seq, adopt
from vleflow.cases.reading.limits import MAX_ALIASES, MAX_DEPTH, MAX_FILE_BYTES, MAX_NODES

_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]{1,40}(\.[0-9]{0,40})?|\.[0-9]{1,40})([eE][-+]?[0-9]{1,2})?")
_WHOLE_DIGITS = re.compile(r"[-+]?[0-9]+")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_STANDARD_TAG = re.compile(r"!|tag:yaml\.org,2002:(str|int|float|bool|null|map|seq)")
_TEXT_KEYS = ("name", "description")
_MERGE = "<<"


@dataclass
class _Size:
    nodes: int = 0
    characters: int = 0


def read_yaml(text: str, name: str, origin: Origin = None) -> Document:
    """Parse `text`. Faults that leave the rest readable are in the document; others are raised."""
    reader = _Reader(text, Document(name), origin)
    try:
        return reader.read()
    except yaml.MarkedYAMLError as error:
        reader.refuse(*_syntax_fault(error, text.split("\n")))
    except (yaml.YAMLError, UnicodeError):
        found = re.search(r"[^\t\n\r -~\x85\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]", text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        reader.refuse(line, f"has a character that YAML forbids, {found[0] if found else ''!r}")


def _syntax_fault(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[int, str]:
    mark = error.problem_mark or error.context_mark
    number = min(mark.line, len(lines) - 1) if mark else 0
    problem, context = error.problem or "", error.context or ""
    opened = error.context_mark.line + 1 if error.context_mark else number + 1
    if "\t" in lines[number][: len(lines[number]) - len(lines[number].lstrip())]:
        return number + 1, "is indented with a tab, which YAML forbids: use spaces"
    if "nesting depth" in problem:
        return number + 1, f"nests deeper than the limit of {MAX_DEPTH} levels"
    if "flow" in context and "expected ','" in problem:
        bracket = "{" if "mapping" in context else "["
        return opened, f"a {bracket} is not closed, or a comma is missing before line {number + 1}"
    if "quoted scalar" in context and "escape" not in problem:
        return opened, "a quotation mark is not closed"
    if "simple key" in context:
        return opened, "a key needs a colon and a space after it"
    if "block" in context or "not allowed" in problem:
        hint = "check the indentation, and quote any text that holds a colon"
        return number + 1, f"is not valid YAML ({problem}): {hint}"
    return number + 1, f"is not valid YAML ({problem})"


class _Reader:
    def __init__(self, text: str, document: Document, origin: Origin) -> None:
        self.events: Iterator[Any] = yaml.parse(text, Loader=_PARSER)
        self.document, self.fixed_origin = document, origin
        self.anchors: dict[str, tuple[Any, _Size]] = {}
        self.size, self.aliases = _Size(), 0

    def read(self) -> Document:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                root = self.node(event, ())
                if root is not None and self.document.root is not None:
                    self.refuse(event, "starts a second YAML document; a file holds one case")
                if root is not None:
                    self.document.root = root
        return self.document

    def origin(self, event: Any) -> Origin:
        return self.fixed_origin or (event if isinstance(event, int) else event.start_mark.line + 1)

    def refuse(self, event: Any, cause: str, path: KeyPath = ()) -> NoReturn:
        raise InputError(self.document.describe(self.origin(event), path, cause)) from None

    def note(self, event: Any, path: KeyPath, cause: str) -> None:
        self.document.faults.append((self.origin(event), path, cause))

    def grow(self, event: Any, nodes: int, characters: int) -> None:
        self.size.nodes += nodes
        self.size.characters += characters
        counted = ", counting what its aliases stand for" if self.aliases else ""
        if self.size.nodes > MAX_NODES:
            self.refuse(event, f"passes the limit of {MAX_NODES:,} keys and values{counted}")
        if self.size.characters > MAX_FILE_BYTES:
            self.refuse(event, f"passes the limit of {MAX_FILE_BYTES / 1e6:g} MB{counted}")

    def node(self, event: Any, path: KeyPath, as_text: bool = False) -> Any:
        if len(path) > MAX_DEPTH:
            self.refuse(event, f"nests deeper than the limit of {MAX_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, path)
        if event.tag and not _STANDARD_TAG.fullmatch(event.tag):
            self.refuse(event, f"a case is plain data, with no tag ({printable(event.tag)})", path)
        before = _Size(self.size.nodes, self.size.characters)
        self.grow(event, 1, len(getattr(event, "value", "")))
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event, as_text)
        elif isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(path)
        else:
            value = self.sequence(path)
        if event.anchor:
            size = _Size(self.size.nodes - before.nodes, self.size.characters - before.characters)
            self.anchors[event.anchor] = value, size
        return value

    def alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self.anchors:
            name = printable(event.anchor)
            self.refuse(event, f"*{name} needs an anchor &{name} that ends before it", path)
        self.aliases += 1
        if self.aliases > MAX_ALIASES:
            self.refuse(event, f"passes the limit of {MAX_ALIASES:,} aliases")
        value, size = self.anchors[event.anchor]
        self.grow(event, size.nodes, size.characters)
        try:
            return adopt(value)
        except InputError as error:
            self.refuse(event, str(error))

    def mapping(self, path: KeyPath) -> Map:
        mapping, merged = Map(), []
        seen: dict[str, Origin] = {}
        last_key, last = "", None  # the value before, which a comma may have cut short
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                self.refuse(event, "a key must be a name", path)
            self.node(event, path)
            key, following = event.value.strip(), next(self.events)
            value = self.node(following, (*path, key), key.casefold() in _TEXT_KEYS)
            if value is None and _split_at_comma(last, event):
                self.note(event, (*path, last_key), _comma_fault(last, event))
            elif key == _MERGE:
                merged += value if isinstance(value, Seq) else [value]
                if not all(isinstance(each, Map) for each in merged):
                    self.refuse(event, "<< merges mappings only", path)
            elif key.casefold() in seen:
                first = seen[key.casefold()]
                where = f", first on line {first}" if isinstance(first, int) else ""
                self.note(event, (*path, key), f"is given twice{where}")
            else:
                mapping.put(key, value, seen.setdefault(key.casefold(), self.origin(event)))
            last_key, last = key, following
        for other in merged:
            for key, value in other.items():
                if key.casefold() not in seen:
                    mapping.put(key, value, seen.setdefault(key.casefold(), other.origins[key]))
        return mapping

    def sequence(self, path: KeyPath) -> Seq:
        items, events = Seq(), []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.put(self.node(event, (*path, len(items))), self.origin(event))
            events.append(event)
        pairs = list(pairwise(events))
        tight = [pair for pair in pairs if _split_at_comma(*pair)]
        # In [0,5] the comma separates. In [0, 0,5], where another has a space, it hardly does.
        if tight and any(not _touching(*pair) and _same_line(*pair) for pair in pairs):
            self.note(tight[0][0], path, _comma_fault(*tight[0]))
        for left, right in tight:
            if not _FLOAT.fullmatch(right.value):
                items.doubtful_comma = _comma_fault(left, right)
        return items


def _scalar(event: Any, as_text: bool) -> Any:
    text = event.value
    if event.style or (event.tag or "").endswith("str"):
        return text
    if as_text:
        return None if text in ("", "~", "null") else text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text) if len(text) <= len("false") else text


def _same_line(left: Any, right: Any) -> bool:
    return bool(left.end_mark.line == right.start_mark.line)


def _touching(left: Any, right: Any) -> bool:
    return _same_line(left, right) and right.start_mark.column == left.end_mark.column + 1


def _split_at_comma(left: Any, right: Any) -> bool:
    """Return whether two values are the digits on either side of a comma, as in `1,5 MPa`."""
    return (
        all(isinstance(each, yaml.ScalarEvent) and not each.style for each in (left, right))
        and _touching(left, right)
        and _WHOLE_DIGITS.fullmatch(left.value) is not None
        and right.value[:1].isdigit()
    )


def _comma_fault(left: Any, right: Any) -> str:
    return (
        f"{printable(f'{left.value},{right.value}')!r} has a comma, which may mark decimals or"
        " thousands: write a decimal point, and a space after a comma that separates values"
    )
