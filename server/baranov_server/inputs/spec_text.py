"""A spec's text to plain values, and the names of the files that it needs."""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import Any, Literal

from baranov_server.inputs.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem

SpecFormat = Literal["toml", "json", "sam"]

SAM_FILES = (
    *(f"{name}.dat" for name in ("cn", "cw", "sw", "mo", "nm", "pf", "pm", "lf", "survey", "tag")),
    *(f"{name}.csv" for name in ("weights", "correlations", "overrides", "tags")),
)
_TABLE_FILE = re.compile(r"(.+?\.(?:csv|tsv|txt|dat|xlsx))(?:#.*)?", re.IGNORECASE)
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{100}}")


def parse_spec(
    content: bytes, spec_format: SpecFormat, file: str, limits: Limits
) -> dict[str, Any]:
    limits.check("spec_bytes", len(content), file)
    text = decode(content, file)
    try:
        # tomllib's memory grows as the square of a dotted key's parts, soon to gigabytes.
        if spec_format == "toml" and _LONG_KEY.search(text):
            raise RecursionError
        spec = json.loads(text) if spec_format == "json" else tomllib.loads(text)
    except RecursionError:
        message = (
            f"the spec nests deeper than this server's limit `spec_depth` of {limits.spec_depth}"
        )
        raise InputError(Problem(message, file)) from None
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        message = f"this is not valid {spec_format.upper()}: {error}"
        raise InputError(Problem(message, file, int(line[1]) if line else 0)) from None
    if not isinstance(spec, dict):
        raise InputError(Problem("a spec is a table of keys and values", file))
    for depth, _ in _walk(spec):
        limits.check("spec_depth", depth, file)
    return spec


def files_needed(content: bytes, spec_format: SpecFormat, file: str, limits: Limits) -> list[str]:
    """Every text in the spec that names a table's file."""
    if spec_format == "sam":
        return list(SAM_FILES)
    spec = parse_spec(content, spec_format, file, limits)
    texts = (value for _, value in _walk(spec) if isinstance(value, str) and len(value) < 1000)
    return sorted({match[1] for text in texts if (match := _TABLE_FILE.fullmatch(text))})


def _walk(spec: Any) -> Iterator[tuple[int, Any]]:
    stack = [(0, spec)]
    while stack:
        depth, value = stack.pop()
        yield depth, value
        if isinstance(value, dict | list):
            children = value.values() if isinstance(value, dict) else value
            stack.extend((depth + 1, child) for child in children)
