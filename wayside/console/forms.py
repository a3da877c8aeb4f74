"""The form of every command, derived from its model, so that a new command appears in the console by itself."""

from typing import Any

from wayside.commands import COMMAND_TYPES, BaseCommand

Json = dict[str, Any]


def command_forms() -> dict[str, Json]:
    return {kind: _form(model) for kind, model in COMMAND_TYPES.items()}


def _form(model: type[BaseCommand]) -> Json:
    schema = model.model_json_schema()
    fields = [
        {"name": name, "required": name in schema["required"], "default": field.get("default")}
        | _field(field, schema["$defs"])
        for name, field in schema["properties"].items()
        if name != "kind" and name not in BaseCommand.model_fields
    ]
    return {"roles": sorted(model.roles), "fields": fields}


def _field(field: Json, definitions: Json) -> Json:
    field = next(choice for choice in field.get("anyOf", [field]) if choice.get("type") != "null")
    if "$ref" in field:
        field = definitions[field["$ref"].rpartition("/")[2]]
    return {
        "type": field["type"],
        "items": field.get("items", {}).get("type"),
        "choices": field.get("enum"),
        "lowest": field.get("minimum", field.get("exclusiveMinimum")),
        "highest": field.get("maximum"),
    }
