import subprocess
import sys

import pytest

from baranov_server.limits import Limits
from baranov_server.problems import InputError
from baranov_server.spec.text import files_needed, parse_spec

TEXT = 'title = "Morue, année 1"\n[natural_mortality]\nvalues = 0.3\n'


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace("\n", "\r").encode("cp1252"),
        TEXT.replace(" =", "\xa0=").encode(),
        TEXT.replace('"M', "\u201cM").replace('1"', "1\u201d").encode(),
        f"```toml\n{TEXT}```\n".encode(),
    ],
)
def test_a_spec_reads_the_same_however_it_was_saved(content):
    expected = {"title": "Morue, année 1", "natural_mortality": {"values": 0.3}}
    assert parse_spec(content, "toml", "model.toml", Limits()) == expected


@pytest.mark.parametrize(
    ("line", "hint"),
    [("m = 0,3", "with a point"), ("ages = 3-14+", "quotes"), (r'a = "C:\data"', "slashes")],
)
def test_a_common_slip_gets_its_line_and_a_hint(line, hint):
    with pytest.raises(InputError, match=rf"model\.toml, line 2: .*{hint}"):
        parse_spec(f"\n{line}\n".encode(), "toml", "model.toml", Limits())


@pytest.mark.parametrize("content", [b'{"a": 1, "a": 2}', b'{"a": "\\ud800"}', b"[1]"])
def test_doubtful_json_is_refused(content):
    with pytest.raises(InputError):
        parse_spec(content, "json", "spec", Limits())


def test_the_files_of_a_spec_are_listed_without_their_parts():
    content = b'a = "book.xlsx#Sheet#n"\nb = [{ table = "s.dat#IBTS" }]\nc = "#cv"'
    assert files_needed(content, "toml", "model.toml", Limits()) == ["book.xlsx", "s.dat"]


def test_reading_a_spec_needs_no_numpy():
    code = "import sys, baranov_server.spec.text; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
