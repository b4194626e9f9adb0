"""The checks that a model passes before it is stored or handed to a worker."""

import re
from collections import Counter

from baranov.v1 import model_pb2
from baranov_server.inputs.spec_text import SpecFormat, parse_spec
from baranov_server.inputs.text import decode
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem

_FORMATS: dict[int, SpecFormat] = {
    model_pb2.SPEC_FORMAT_TOML: "toml",
    model_pb2.SPEC_FORMAT_JSON: "json",
    model_pb2.SPEC_FORMAT_SAM: "sam",
}
_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{100}}")


def spec_format(spec: model_pb2.Spec) -> SpecFormat:
    if spec.format not in _FORMATS:
        raise InputError(Problem("the spec's format must be set", spec.name[:200]))
    return _FORMATS[spec.format]


def admit_spec(spec: model_pb2.Spec, limits: Limits) -> None:
    file = spec.name[:200] or "spec"
    limits.check("spec_bytes", len(spec.content), file)
    language = spec_format(spec)
    # tomllib's memory grows as the square of a dotted key's parts, to gigabytes in a small spec.
    if language == "toml" and _LONG_KEY.search(decode(spec.content, file)):
        message = f"a key nests deeper than this server's limit `spec_depth` of {limits.spec_depth}"
        raise InputError(Problem(message, file))
    if language != "sam":
        parse_spec(spec.content, language, file, limits)


def admit(model: model_pb2.Model, limits: Limits) -> None:
    admit_spec(model.spec, limits)
    limits.check("tables", len(model.tables))
    for name, count in Counter(table.name for table in model.tables).most_common(1):
        if count > 1:
            raise InputError(Problem("two tables have this name", name[:200]))
    for table in model.tables:
        columns = table.frame.columns
        limits.check("table_cells", len(columns), table.name[:200])
        cells = sum(
            len(c.numbers.values) + len(c.texts.values) + len(c.integers.values) for c in columns
        )
        limits.check("table_cells", cells, table.name[:200])
