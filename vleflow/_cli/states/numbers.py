"""Numbers in a table, whichever mark its author uses for decimals."""

import re
from collections.abc import Iterable

from vleflow._errors import InputError
from vleflow._input.text import shown

_NUMBER = re.compile(r"([-+−]?)([0-9.,]*[0-9][.,]?(?:[ '’][0-9]{3}(?![0-9])[0-9.,]*)*)(.*)", re.S)
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")
_EITHER = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PLAIN = re.compile(r"[0-9]*([.,])[0-9]*")
_MARK_NAMES = {".": "point", ",": "comma"}
# Longer text is no number, and is not searched.
_LONGEST = 120


class Notation:
    """A table's decimal mark, which decides what `1,250` and `1.250` are.

    It is `stated`, or else the only one that the table's other numbers show. A table that shows
    none has the mark `usual`, if its kind of file has a usual one.
    """

    def __init__(self, cells: Iterable[str], stated: str | None, usual: str | None) -> None:
        shown_marks = {(stated, True)} if stated else {_mark_shown(cell) for cell in cells}
        marks = {mark for mark, _ in shown_marks} - {None}
        # That the other mark is for thousands is believed only where some number shows it.
        self.grouped = len(marks) == 1 and any(grouped for _, grouped in shown_marks)
        self.mark = marks.pop() if len(marks) == 1 else None if marks else usual

    def standard(self, cell: str) -> str:
        """The cell with a decimal point, and no separators of thousands."""
        sign, digits, rest = _parts(cell)
        if either := _EITHER.fullmatch(digits):
            if either[1] == self.mark or re.match(r"[eEdD][-+]?[0-9]", rest):
                return sign + digits.replace(",", ".") + rest
            if not self.grouped:
                raise InputError(
                    f"the {_MARK_NAMES[either[1]]} in {shown(cell)} may mark decimals or"
                    " thousands: say which is the decimal mark, with --decimal point or comma"
                )
        if grouped := _GROUPED.fullmatch(digits):
            whole = grouped[1].replace(grouped[2], "")
            return sign + whole + (f".{grouped[4]}" if grouped[3] else "") + rest
        return sign + digits.replace(",", ".") + rest if _PLAIN.fullmatch(digits) else cell


def _parts(cell: str) -> tuple[str, str, str]:
    match = _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST else None
    return (match[1], match[2], match[3]) if match else ("", "", cell)


def _mark_shown(cell: str) -> tuple[str | None, bool]:
    """The decimal mark, if this cell leaves no doubt of it, and whether it also has the other."""
    digits = _parts(cell)[1]
    if _EITHER.fullmatch(digits):
        return None, False
    if grouped := _GROUPED.fullmatch(digits):
        return grouped[3] or {".": ",", ",": "."}.get(grouped[2]), grouped[2] in ".,"
    plain = _PLAIN.fullmatch(digits)
    return plain[1] if plain else None, False
