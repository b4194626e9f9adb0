"""A JSON Schema of the spec, with the components that are installed, for editors."""

import inspect
import types
import typing
from typing import Any, Literal

from baranov_server.analyses.catalogue import description, field_description
from baranov_server.model.registry import Registry
from baranov_server.model.spec import DEFAULT_MODELS, Spec
from baranov_server.sdk import Component, Groups, Options, Source, Span

Schema = dict[str, Any]
_PLAIN: dict[Any, Schema] = {
    bool: {"type": "boolean"},
    int: {"type": "integer"},
    float: {"type": "number"},
    str: {"type": "string"},
    Span: {"type": ["string", "integer", "array"]},
    Groups: {"type": ["string", "integer", "array"]},
}


def spec_schema(registry: Registry) -> Schema:
    definitions: Schema = {}

    def reference(options: type[Options], name: str) -> Schema:
        if name not in definitions:
            definitions[name] = {}
            definitions[name] = table(options)
        return {"$ref": f"#/definitions/{name}"}

    def table(options: type[Options]) -> Schema:
        properties: Schema = {"model": {"type": "string"}} if issubclass(options, Component) else {}
        for key, field in options.model_fields.items():
            usual = (
                DEFAULT_MODELS.get(key)
                if options is Spec and key in DEFAULT_MODELS
                else field.default
            )
            properties[key] = {
                "allOf": [of(field.annotation, usual)],
                "description": field_description(options, key),
            }
        required = [key for key, field in options.model_fields.items() if field.is_required()]
        about = {"description": description(options), "type": "object"}
        return about | {
            "properties": properties,
            "required": required,
            "additionalProperties": False,
        }

    def component(kind: str, usual: Any) -> Schema:
        entries = {
            name: entry.component for (its, name), entry in registry.entries.items() if its == kind
        }
        cases = [
            {
                "if": {
                    "type": "object",
                    "properties": {"model": {"const": name}},
                    "required": ["model"] * (name != usual),
                },
                "then": reference(options, f"{kind}.{name}"),
            }
            for name, options in entries.items()
        ]
        names = {"enum": sorted(entries)}
        tabled = {
            "type": "object",
            "properties": {"model": names},
            "required": ["model"] * (not isinstance(usual, str)),
        }
        return {"anyOf": [names, tabled], "allOf": cases}

    def of(annotation: Any, usual: Any = None) -> Schema:
        origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
        if origin is typing.Annotated:
            return of(arguments[0], usual)
        if origin in (typing.Union, types.UnionType):
            return {"anyOf": [of(one, usual) for one in arguments if one is not types.NoneType]}
        if origin is Literal:
            return {"enum": list(arguments)}
        if origin in (tuple, list):
            return {"type": "array", "items": of(arguments[0])}
        if origin is dict:
            return {"type": "object", "additionalProperties": of(arguments[1], usual)}
        if annotation is Source:
            return {"anyOf": [{"type": ["string", "number", "array"]}, reference(Source, "Source")]}
        if inspect.isclass(annotation) and issubclass(annotation, Component):
            return component(annotation.kind, usual)
        if inspect.isclass(annotation) and issubclass(annotation, Options):
            return reference(annotation, annotation.__name__)
        return dict(_PLAIN.get(annotation, {}))

    root = table(Spec)
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A Baranov spec",
        **root,
        "definitions": definitions,
    }
