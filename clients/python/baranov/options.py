"""An analysis and its options as a message, with errors in the user's terms."""

import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeGuard

from google.protobuf.descriptor import FieldDescriptor

from baranov.errors import bad_input
from baranov.v1 import analysis_pb2

_LARGEST_COUNT = 2**32 - 1


def analysis_message(analysis: str, options: Mapping[str, object]) -> analysis_pb2.Analysis:
    """An analysis and its checked options as a message. One that is None keeps its default."""
    analyses = analysis_pb2.Analysis.DESCRIPTOR.fields_by_name
    if analysis not in analyses:
        message = f"there is no analysis `{analysis}`. Choose from: {', '.join(analyses)}"
        raise bad_input(message, key="analysis")
    fields = getattr(analysis_pb2.Analysis(), analysis).DESCRIPTOR.fields_by_name
    checked = {}
    for name, value in options.items():
        if name not in fields:
            own = ", ".join(fields) or "none"
            raise bad_input(f"`{analysis}` has no such option. Its own are: {own}", key=name)
        if value is not None:
            checked[name] = _checked(value, fields[name])
    chosen: dict[str, Any] = {analysis: checked}
    return analysis_pb2.Analysis(**chosen)


def count(value: object, key: str) -> int:
    """The value as a whole number that fits a uint32, or an `InputError` under this key."""
    if not _is_number(value) or value % 1 != 0:
        raise bad_input(f"this must be a whole number, not {value!r:.40}", key=key)
    if value < 0:
        raise bad_input("this cannot be negative", key=key)
    if value > _LARGEST_COUNT:
        raise bad_input(f"this cannot be over {_LARGEST_COUNT:,}", key=key)
    return int(value)


def _checked(value: object, field: FieldDescriptor) -> object:
    if not field.is_repeated:
        return _single(value, field)
    # One name must not be taken for a list of letters.
    several = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [_single(one, field) for one in several]


def _single(value: object, field: FieldDescriptor) -> object:
    if field.type == field.TYPE_UINT32:
        return count(value, field.name)
    if field.type == field.TYPE_BOOL:
        wanted, fits = "True or False", value in (True, False)
    elif field.type == field.TYPE_STRING:
        wanted, fits = "text", isinstance(value, str)
    else:
        wanted, fits = "a number", _is_number(value)
    if not fits:
        raise bad_input(f"this must be {wanted}, not {value!r:.40}", key=field.name)
    return bool(value) if field.type == field.TYPE_BOOL else value


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
