"""A name that has been released stays, unless the changelog gives its upgrade step."""

from pathlib import Path

from public_names import public_names

LISTS = sorted((Path(__file__).parents[1] / "data").glob("public_names_*.txt"))
RETIRED = {"choice case.numerics.energy: hybrid"}


def test_every_released_name_is_still_there():
    released = {line for path in LISTS for line in path.read_text(encoding="utf-8").splitlines()}
    assert len(released) > 500
    assert released - public_names() == RETIRED
