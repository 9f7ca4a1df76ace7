"""List the bundled species in docs/data/species.csv.

Usage: python scripts/manual/species_table.py
"""

import csv
import io
from pathlib import Path

from vleflow.thermo.parameters.eos.multifluid import model_data
from vleflow.thermo.parameters.species import read_data

TABLE = Path(__file__).parents[2] / "docs" / "data" / "species.csv"
HEADINGS = "name,formula,CAS,aliases,Tc [K],pc [MPa],cp from [K],cp to [K],reference"


def species_table() -> str:
    """Return the table as CSV text."""
    common, more = read_data("species.json"), read_data("more-species.json")
    with_reference = model_data("reference")["species"]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(HEADINGS.split(","))
    for name, row in (common["species"] | more["species"]).items():
        aliases = "; ".join((*row["aliases"], *more["aliases"].get(name, ())))
        critical = (f"{row['Tc']:.5g}", f"{row['pc'] / 1e6:.4g}") if row.get("Tc") else ("", "")
        cp_range = (f"{row['cp']['T'][end]:g}" for end in (0, -1))
        reference = "yes" if name in with_reference else "no"
        table.writerow((name, row["formula"], row["cas"], aliases, *critical, *cp_range, reference))
    return text.getvalue()


if __name__ == "__main__":
    TABLE.write_text(species_table(), encoding="utf-8")
