import tomllib
from pathlib import Path

import pytest

from baranov_server.spec.key_lines import key_lines

ROOT = Path(__file__).parents[2]
# Each number is that of its own line, and the texts and comments look like keys.
AWKWARD = '''a = 1 # b = [
text = """
[not_a_section]
c = \\""" ""0"""""
literal = 'it "is # [ = '
  dotted . "with.a = dot" = 6

[survey."rv 1".likelihood]  # a heading
inline = { d = 9, e = { f = 9 }, g = [9, 9] }
blocks = [ # ]
    { h = 11 },

    [13,
     14], 14,
]
[[fleet]]
i = 17
[[fleet]]
[fleet.inner]
j = 20'''


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for part, child in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from leaves(child, (*path, part))
    else:
        yield path, value


def test_each_key_is_found_on_its_own_line():
    lines = key_lines(AWKWARD)
    numbers = {path: n for path, n in leaves(tomllib.loads(AWKWARD)) if isinstance(n, int)}
    assert len(numbers) == 12
    assert {path: lines[path] for path in numbers} == numbers
    assert lines["survey", "rv 1"] == 8
    assert ("not_a_section",) not in lines


@pytest.mark.parametrize("spec", sorted(ROOT.glob("examples/*/*.toml")), ids=lambda path: path.stem)
def test_every_key_of_an_example_is_on_a_line_that_names_it(spec):
    text = spec.read_text("utf-8")
    lines = key_lines(text)
    for path, _ in leaves(tomllib.loads(text)):
        assert isinstance(path[-1], int) or path[-1] in text.split("\n")[lines[path] - 1]
