"""What a SAM folder holds that its spec does not state."""

from baranov_server.inputs import lowestoft
from baranov_server.inputs.sam.config import Config
from baranov_server.inputs.tables import Tables
from baranov_server.problems import listing

_REASONS = {
    "dw.dat": "discards are not given a weight of their own",
    "lw.dat": "landings are the catch in weight times the landed share",
    "tag.dat": "the rows that are fitted are those of tags.csv",
}


def unused(config: bytes, file: str, tables: Tables) -> list[str]:
    """`tables` are those of a folder that has been imported."""
    notes = [
        f"{name} was not used" + (f": {_REASONS[name]}." if name in _REASONS else ".")
        for name in sorted(set(tables.supplied) - tables.used)
    ]
    for name in sorted(filter(tables.is_lowestoft, tables.used)):
        source = name, tables.content(name), tables.limits
        if name == "survey.dat":
            indices = [survey.index for survey in lowestoft.read_surveys(*source)]
            surplus = any(lowestoft.has_surplus(*source, index, leading=1) for index in indices)
        else:
            surplus = lowestoft.has_surplus(*source, tables.grid(name))
        if surplus:
            notes.append(f"{name} has columns past its last age. As in SAM, they were not used.")
    if keys := Config(config, file).switched_off:
        notes.append(f"These options are switched off, and were not used: {listing(keys, 30)}.")
    return notes
