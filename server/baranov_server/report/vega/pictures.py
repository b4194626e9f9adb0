"""A Vega-Lite spec as SVG, PNG or PDF, by vl-convert."""

import json
import re
from typing import Any

import vl_convert

FORMATS = ("png", "pdf", "json")
"""Beside SVG. "json" is the spec itself."""
VERSION = "5.21"
_PNG_SCALE = 3
_TAG, _CLIP, _LONG_NUMBER = (
    re.compile(one) for one in (r"<[^>]*>", r"clip\d+", r"\d+\.\d{3,}(?![\de])")
)


def svg_of(spec: dict[str, Any]) -> str:
    """The spec drawn as SVG.

    The spec holds its own data, and no address is allowed, so nothing is fetched.
    """
    svg = vl_convert.vegalite_to_svg(spec, vl_version=VERSION, allowed_base_urls=[])
    # Vega numbers its clips from a counter that runs on, so one figure would differ between calls.
    clips: dict[str, int] = {}

    def tidied(tag: re.Match[str]) -> str:
        rounded = _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.2f}", tag[0])
        return _CLIP.sub(lambda name: f"clip{clips.setdefault(name[0], len(clips))}", rounded)

    return _TAG.sub(tidied, svg)


def in_format(name: str, spec: dict[str, Any], svg: str) -> bytes:
    """A figure as the content of a file in the format `name`, which is one of `FORMATS`."""
    if name == "json":
        return json.dumps(spec, ensure_ascii=False, allow_nan=False).encode()
    return vl_convert.svg_to_png(svg, _PNG_SCALE) if name == "png" else vl_convert.svg_to_pdf(svg)
