"""Reads text files in common encodings, matches spellings, and formats text for messages."""

import codecs
import difflib
import json
import re
import reprlib
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from vleflow._errors import InputError, VleflowWarning

# Bytes that are not UTF-8 are Windows-1252. A detector that goes by the look of the text takes
# short UTF-8 with a subscript, such as x₁, for that too.
_LEGACY = "vleflow-windows-1252"
_SPACES = ("\u00a0", "\u202f", "\u2009")
_INVISIBLE = ("\ufeff", "\u200b")
_SHOWN_LENGTH = 60


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)


def read_text(path: Path, max_bytes: int) -> str:
    """Return a file's text from UTF-8, UTF-16, UTF-32 or Windows-1252, with `\\n` line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB")
    encoding = json.detect_encoding(data)
    try:
        text = data.decode(encoding, _LEGACY)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        hint = (
            "; a workbook must be saved as .xlsx or CSV"
            if data.startswith((b"PK", b"\xd0\xcf"))
            else ""
        )
        if data.startswith(b"\x89HDF"):
            hint = "; a run's fields.h5 holds its case in the attribute `case`"
        raise InputError(f"{path}: is not text in UTF-8, UTF-16 or Windows-1252{hint}")
    sure = data.decode(encoding, "ignore")
    if len(sure) < len(text) and any(map(str.isalpha, set(text) - set(sure) - set("µº"))):
        message = "is not UTF-8, so it is read as Windows-1252. If its letters come out wrong"
        warnings.warn(f"{path}: {message}, save it as UTF-8", VleflowWarning, stacklevel=2)
    # A web page leaves such characters in what is pasted from it, and no editor shows them.
    for character in _SPACES + _INVISIBLE:
        text = text.replace(character, " " if character in _SPACES else "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return re.sub(r"(?m)^```.*$", "", text)  # Markdown's fences, pasted with their content


def fold(name: str) -> str:
    """Normalise a key or a choice, so that `Van Leer` and `van-leer` compare equal."""
    return re.sub(
        r"(?<=[^\W_])[\s_-](?=\w)", "", " ".join(unicodedata.normalize("NFKC", name).split())
    ).casefold()


def closest(
    name: str, names: Iterable[str], key: Callable[[str], str] = fold, cutoff: float = 0.6
) -> str | None:
    """Return the one of `names` most like `name` under `key`, if its likeness reaches `cutoff`."""
    keyed = {key(each): each for each in names}
    found = difflib.get_close_matches(key(name[:_SHOWN_LENGTH]), keyed, 1, cutoff)
    return keyed[found[0]] if found else None


def nearest(name: str, names: Iterable[str]) -> str | None:
    """Return the one of `names` that `name` most likely misspells, shortens or lengthens."""
    names, key = list(names), fold(name[:_SHOWN_LENGTH])
    alike = (n for n in names if key.startswith(fold(n)) or (key and fold(n).startswith(key)))
    return closest(name, names) or next(alike, None)


def suggestion(name: str, names: Iterable[str], noun: str) -> str:
    """Return advice on an unknown name: the nearest spelling, or else a list of all names."""
    names = list(names)
    near = nearest(name, names)
    return f"did you mean {near}?" if near else f"the {noun} are {', '.join(names)}"


def printable(text: str, length: int = _SHOWN_LENGTH) -> str:
    """Shorten a user's text and escape its control characters, for one line of a message."""
    short = text if len(text) <= length else text[: length - 3] + "..."
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in short)


def shown(value: object) -> str:
    """Format a user's value for a message, in YAML's words."""
    if value is None or isinstance(value, bool):
        return {None: "nothing", True: "true", False: "false"}[value]
    if isinstance(value, dict | list):
        value = dict(value) if isinstance(value, dict) else list(value)
    return repr(printable(value)) if isinstance(value, str) else printable(reprlib.repr(value))


def as_csv_text(text: str) -> str:
    """Escape a user's text for a CSV cell, so that no spreadsheet runs it as a formula."""
    formula = text.lstrip()[:1] in tuple("=+-@") or text[:1] in tuple("\t\r")
    number = re.fullmatch(r"[-+][0-9.,]+([eE][-+]?[0-9]+)?", text)
    return f"'{text}" if formula and not number else text


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> str:
    """Format rows of equally many cells as aligned columns of text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(indent + line for line in lines)
