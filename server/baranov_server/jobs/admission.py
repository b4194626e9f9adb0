"""The checks that a model passes before it is stored or handed to a worker."""

from collections import Counter

from baranov.v1 import model_pb2
from baranov_server.inputs.spec_text import SpecFormat, parse_spec
from baranov_server.limits import Limits
from baranov_server.problems import InputError, Problem

_FORMATS: dict[int, SpecFormat] = {
    model_pb2.SPEC_FORMAT_TOML: "toml",
    model_pb2.SPEC_FORMAT_JSON: "json",
    model_pb2.SPEC_FORMAT_SAM: "sam",
}


def spec_format(spec: model_pb2.Spec) -> SpecFormat:
    if spec.format not in _FORMATS:
        raise InputError(Problem("the spec's format must be set", spec.name[:200]))
    return _FORMATS[spec.format]


def admit(model: model_pb2.Model, limits: Limits) -> None:
    spec, file = model.spec, model.spec.name[:200] or "spec"
    limits.check("spec_bytes", len(spec.content), file)
    if (language := spec_format(spec)) != "sam":
        parse_spec(spec.content, language, file, limits)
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
