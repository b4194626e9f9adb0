"""`--with FILE` and `--set KEY=VALUE`, as changes to a spec."""

import contextlib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from baranov.errors import bad_input
from baranov.spec import Changes, NamedChange

_BARE_DECIMAL = re.compile(r"[+-]?(\.\d+|\d+\.)")
# A parameter's name has dots of its own, and a shell takes away the quotes that TOML needs.
_UNQUOTED_PARAMETER = re.compile(r"""parameters\.([^"']+?)(\.(?:prior\.)?\w+)""")


def changes_from(files: list[Path] | None, settings: list[str] | None) -> list[Changes]:
    return [*(files or ()), *(NamedChange("--set", _keys(one)) for one in settings or ())]


def _keys(setting: str) -> dict[str, Any]:
    """A value that is not TOML is taken as text."""
    key, _, value = (part.strip() for part in setting.partition("="))
    if _BARE_DECIMAL.fullmatch(value):
        value = repr(float(value))
    if found := _UNQUOTED_PARAMETER.fullmatch(key):
        name, within = found.groups()
        if value.startswith("{") and within != ".prior":
            name, within = name + within, ""
        key = f'parameters."{name}"{within}'
    if value:
        for line in (f"{key}={value}", f"{key}={json.dumps(value, ensure_ascii=False)}"):
            with contextlib.suppress(ValueError, RecursionError):
                return tomllib.loads(line)
    raise bad_input(f"write --set KEY=VALUE as a line of TOML, not {setting!r}")
