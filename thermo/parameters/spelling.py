"""Tells a misspelt name from another chemical's, which is often one letter away."""

import re
from collections.abc import Iterable, Sequence

_SHORTEST_WORD = 5  # letters; anything shorter may be a formula or an abbreviation
_ONE_TYPO = 12  # letters in the longest name that may hold only one typo
_NAMES_LISTED = 20  # in one message
# The parts of a name that carry its chemistry. Two names in which they differ are two chemicals.
_ENDING = re.compile(r"(?:[aeioy]ne|[aei][dt]e|ole?|al|yl|an|en|in|ium|ic)$")
_PARTS = re.compile(
    r"\d+|\(.\)|^[inomp](?=[bdhmpx])|iso|neo|cis|trans|cyclo|bi|di|tri|tetra|per|pyr"
    r"|meth|eth|prop|but|pent|hex|hept|oct|non|undec|dodec|dec|fluor|chlor|brom|iod|thi|ox|az"
)


def respellings(text: str, names: Iterable[str]) -> list[str]:
    """Return the nearest of the `names` that `text` misspells. All must be in lower case."""
    names = list(dict.fromkeys(names))
    # A zero for the letter O is the usual typo in a formula, and the only one that is safe to mend.
    if text.replace("0", "o") in names and not re.fullmatch(r"c[1-9]\d*", text):
        return [text.replace("0", "o")]
    if not re.search(rf"[a-z]{{{_SHORTEST_WORD}}}", text) or len(text) > 4 * _ONE_TYPO:
        return []
    allowed = 1 if len(text) <= _ONE_TYPO else 2
    typos = {
        name: _edit_distance(text, name)
        for name in names
        if abs(len(name) - len(text)) <= allowed and not _is_another(text, name)
    }
    fewest = min([allowed, *typos.values()])
    return [name for name, count in typos.items() if count == fewest]


def _is_another(text: str, name: str) -> bool:
    """Return whether `text` has an ending or a part of a chemical name that `name` lacks."""
    ending = _ENDING.search(text)
    if ending and not name.endswith((ending[0], ending[0] + "e")):
        return True
    ours, theirs = _PARTS.findall(text), _PARTS.findall(name)
    return any(ours.count(part) > theirs.count(part) for part in ours)


def _edit_distance(text: str, name: str) -> int:
    """Count the letters to add, drop, change or swap, to turn one text into the other."""
    rows = [list(range(len(name) + 1))]
    for i, letter in enumerate(text, 1):
        row = [i]
        for j, other in enumerate(name, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (text[i - 2], letter) == (other, name[j - 2]):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]


def listed(names: Sequence[str]) -> str:
    """Join names for a message, cut short if they are many."""
    more = len(names) - _NAMES_LISTED
    return ", ".join(names[:_NAMES_LISTED]) + (f" and {more} more" if more > 0 else "")
