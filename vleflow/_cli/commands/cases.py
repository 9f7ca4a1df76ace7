"""`vleflow cases`: the bundled cases, and the schema of a case file."""

import json

import click

from vleflow._errors import InputError


@click.command("cases")
@click.argument("name", required=False)
@click.option("--schema", is_flag=True, help="Print the JSON Schema of a case file, for editors.")
def command(name: str | None, schema: bool) -> None:
    """List the bundled cases, or print one to start from.

    \b
    vleflow cases shock_droplet > mine.yaml
    """
    from vleflow._input.text import fold, printable, suggestion
    from vleflow.cases.loading.bundled import bundled_cases
    from vleflow.cases.reading.yaml_reader import read_yaml

    if schema and name is not None:
        raise click.UsageError("Give a NAME or --schema, not both.")
    cases = bundled_cases()
    if schema:
        from vleflow.cases.keys.json_schema import json_schema

        click.echo(json.dumps(json_schema(), indent=2))
    elif name is None:
        width = max(map(len, cases))
        for each, path in cases.items():
            text = read_yaml(path.read_text(encoding="utf-8"), each).root.get("description", "")
            click.echo(f"{each:{width}}  {' '.join(text.split())}".rstrip())
    elif found := [path for each, path in cases.items() if fold(each) == fold(name)]:
        click.echo(found[0].read_text(encoding="utf-8"), nl=False)
    else:
        advice = suggestion(name, cases, "cases")
        raise InputError(f"no bundled case is named {printable(name)!r}: {advice}")
