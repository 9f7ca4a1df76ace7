"""The JSON Schema of a case file, with which editors complete and check keys."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from vleflow.cases.keys.schema import CaseFile


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Any:
        result = super().default_schema(schema)
        return {key: value for key, value in result.items() if (key, value) != ("default", None)}


def json_schema() -> dict[str, Any]:
    """Return the schema, with keys in their documented spelling. The loader takes others too."""
    schema = CaseFile.model_json_schema(schema_generator=_Generator)
    return {"$schema": _Generator.schema_dialect, **schema, "title": "vleflow case"}
