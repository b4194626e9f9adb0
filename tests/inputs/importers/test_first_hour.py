"""`init`, `check` and the schema."""

import contextlib
import tomllib
from pathlib import Path

import jsonschema
import pytest
from typer.testing import CliRunner

import baranov
from baranov.cli import inspection, starting
from baranov.cli.commands import app
from baranov_server.inputs.importers.folder.draft import draft
from baranov_server.problems import InputError
from baranov_server.spec.schema import spec_schema
from tests.inputs import stock

ROOT = Path(__file__).parents[3]
EXAMPLES = sorted(path.parent.name for path in ROOT.glob("examples/*/model.toml"))
SPECS = [
    path
    for pattern in ("examples/*/*.toml", "tests/reference/*/*.toml")
    for path in sorted(ROOT.glob(pattern))
    if "fishery" in tomllib.loads(path.read_text("utf-8"))
    and "years" in tomllib.loads(path.read_text("utf-8"))
]


@pytest.fixture
def run(client, monkeypatch):
    for module in (inspection, starting):
        monkeypatch.setattr(module, "connected", lambda server: contextlib.nullcontext(client))
    return lambda *words: (
        CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).output
    )


@pytest.fixture
def folder(tmp_path):
    for name, text in stock.files().items():
        (tmp_path / name).write_text(text)
    return tmp_path


def test_init_writes_a_spec_that_check_accepts_and_never_overwrites(run, folder):
    assert "Not used: landings.csv" in run("init", folder)
    assert "# ASSUMED" in (written := (folder / "model.toml").read_text())
    shown = [line.split() for line in run("check", folder, "--cells").splitlines()]
    assert ["2003", *(f"{value:g}" for value in stock.CATCH[3])] in shown
    for more in ([], ["--example", "cod-3ps"]):
        with pytest.raises(baranov.InputError, match="exists already"):
            run("init", folder, *more)
    assert (folder / "model.toml").read_text() == written
    assert not (folder / "catch_at_age.csv").exists()


def test_check_suggests_the_file_that_is_there(run, folder):
    run("init", folder)
    (folder / "survey.csv").rename(folder / "Surveys.csv")
    with pytest.raises(baranov.InputError, match=r"Did you mean `Surveys\.csv`"):
        run("check", folder)


def test_an_asap_file_is_checked_and_imported(run, tmp_path):
    (tmp_path / "stock.dat").write_text(stock.asap())
    assert "Warning: This is not ASAP's own fit" in run("check", tmp_path / "stock.dat")
    assert "Note: " in run("import", tmp_path / "stock.dat", "--out", tmp_path / "new")
    assert "Warning" not in run("check", tmp_path / "new")


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_copied_whole(run, tmp_path, name):
    run("init", "--example", name, tmp_path / "new")
    files = {path.name: path.read_bytes() for path in (tmp_path / "new").iterdir()}
    stock.model(files, tomllib.loads(files["model.toml"].decode()))


def test_a_draft_finds_french_sheets_and_lowestoft_files():
    def rows(values):
        return [
            ["Année", 1, 2, 3, 4],
            *([y, *r] for y, r in zip(stock.YEARS, values.tolist(), strict=True)),
        ]

    sheets = {"Prises": stock.CATCH, "Poids": stock.WEIGHTS, "Maturité": 100 * stock.MATURITY}
    sheets |= {"Poids des prises": stock.WEIGHTS, "Relevé": stock.SURVEY}
    french = {"morue.xlsx": stock.xlsx(**{title: rows(v) for title, v in sheets.items()})}
    spec = draft(stock.tables(french)).spec
    assert spec["population"]["maturity"] == {"table": "morue.xlsx#Maturité", "scale": 0.01}
    assert spec["fishery"]["commercial"]["weights"] == "morue.xlsx#Poids des prises"
    stock.model(french, spec)

    spec = draft(stock.tables(stock.sam_folder())).spec
    assert spec["survey"]["trawl_q3"]["timing"] == 0.625
    stock.model(stock.sam_folder(), spec)


def test_a_draft_names_the_tables_that_it_lacks():
    with pytest.raises(InputError, match=r"(?s)maturity\.csv.*no survey"):
        draft(stock.tables({name: stock.files()[name] for name in ("catch.csv", "weights.csv")}))


@pytest.fixture(scope="module")
def validator():
    jsonschema.Draft7Validator.check_schema(schema := spec_schema(stock.installed()))
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("path", SPECS, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_schema_accepts_every_spec(validator, path):
    validator.validate(tomllib.loads(path.read_text("utf-8")))


@pytest.mark.parametrize(
    "change",
    [
        {"yeers": "2000-2007"},
        {"recruitment": "beverton_hold"},
        {"recruitment": {"model": "ricker", "periods": "all"}},
        {"population": {"weights": 1, "maturity": 1}},
        {"natural_mortality": {"values": {"tabel": "m.csv"}}},
        {"survey": {"s": {"data": "s.csv", "timing": 0, "likelihood": {"zeros": "ignore"}}}},
        {"survey": {"s": {"data": "s.csv", "timing": True}}},
        {"parameters": {"recruitment.sd": 0.5}},
    ],
    ids=str,
)
def test_the_schema_refuses_what_the_server_refuses(validator, change):
    assert validator.is_valid(stock.spec())
    assert not validator.is_valid(stock.spec() | change)
    with pytest.raises(InputError):
        stock.model(written=stock.spec() | change)
