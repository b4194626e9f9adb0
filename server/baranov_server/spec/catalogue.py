"""Components and their options, described for people."""

import ast
import functools
import inspect
import itertools
import json
import textwrap
import types
import typing
from dataclasses import dataclass
from typing import Any, Literal, TypeGuard

from pydantic.fields import FieldInfo

from baranov_server.sdk import Column, Component, Groups, Options, Prior, Source, Span

_TYPE_NAMES = {
    bool: "true or false",
    int: "whole number",
    float: "number",
    str: "text",
    Span: "span",
    Groups: "groups",
    Source: "source",
    Column: "column",
}


@dataclass(frozen=True)
class Option:
    """One key of a section, as the manual and the list of plugins show it."""

    name: str
    type: str
    default_value: str
    description: str


def description(options: type[Options]) -> str:
    """A class's docstring, followed by a note of each analysis that it does not support."""
    lacks = options.unsupported.items() if issubclass(options, Component) else ()
    notes = [f"No {analysis}: {why}." for analysis, why in lacks]
    return "\n\n".join([inspect.cleandoc(options.__doc__ or ""), *notes])


def field_description(options: type[Options], name: str) -> str:
    """The description of one option, from its field's docstring.

    It is read from the source on demand: pydantic would do so at import, and slow every start.
    """
    written = (_field_docstrings(owner).get(name) for owner in options.__mro__)
    text = options.model_fields[name].description or next(filter(None, written), "")
    return " ".join(text.split())


@functools.cache
def _field_docstrings(owner: type) -> dict[str, str]:
    if not inspect.get_annotations(owner) or owner in Options.__mro__:
        return {}
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(owner))).body
    except (OSError, TypeError, SyntaxError):
        return {}
    docstrings = {}
    for pair in itertools.pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                docstrings[name] = text
    return docstrings


def options_of(options: type[Options], prefix: str = "") -> list[Option]:
    """The keys of a section, each followed by those of any plain table that it holds."""
    listed = []
    for name, field in options.model_fields.items():
        text = field_description(options, name)
        listed.append(Option(prefix + name, _type_name(field.annotation), _default(field), text))
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if _is_table(inner) and not _is_only_named(inner):
                listed += options_of(inner, f"{prefix}{name}.")
    return listed


def _is_table(annotation: Any) -> TypeGuard[type[Options]]:
    is_options = inspect.isclass(annotation) and issubclass(annotation, Options)
    return is_options and not issubclass(annotation, Component)


def _is_only_named(table: type[Options]) -> bool:
    """The SDK's tables, such as a source, recur too often to be spelt out. A prior does not."""
    return table.__module__.startswith("baranov_server.sdk") and table is not Prior


def _type_name(annotation: Any) -> str:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Annotated:
        return _type_name(arguments[0])
    if origin in (typing.Union, types.UnionType):
        return " or ".join(_type_name(one) for one in arguments if one is not types.NoneType)
    if origin is Literal:
        return ", ".join(map(json.dumps, arguments))
    if origin in (tuple, list):
        return f"list of {_type_name(arguments[0])}"
    if origin is dict:
        return f"{_type_name(arguments[1])} by name"
    if inspect.isclass(annotation) and issubclass(annotation, Component):
        return f"{annotation.kind} component"
    title = getattr(annotation, "model_config", {}).get("title")
    name = title or getattr(annotation, "__name__", annotation)
    return _TYPE_NAMES.get(annotation) or str(name).lower()


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "unset" if value is None else json.dumps(value, default=repr, separators=(", ", " = "))
