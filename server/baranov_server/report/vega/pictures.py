"""A Vega-Lite spec as SVG, PNG or PDF, by vl-convert."""

import json
from typing import Any

import vl_convert

FORMATS = ("png", "pdf", "json")
"""Beside SVG. "json" is the spec itself."""
VERSION = "5.21"
_PNG_SCALE = 3


def svg_of(spec: dict[str, Any]) -> str:
    """The spec drawn as SVG.

    The spec holds its own data, and no address is allowed, so nothing is fetched.
    """
    return vl_convert.vegalite_to_svg(spec, vl_version=VERSION, allowed_base_urls=[])


def in_format(name: str, spec: dict[str, Any], svg: str) -> bytes:
    """A figure as the content of a file in the format `name`, which is one of `FORMATS`."""
    if name == "json":
        return json.dumps(spec, ensure_ascii=False, allow_nan=False).encode()
    return vl_convert.svg_to_png(svg, _PNG_SCALE) if name == "png" else vl_convert.svg_to_pdf(svg)
