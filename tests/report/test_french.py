"""The source is searched for phrases, so that one which no test job produces is found too."""

import ast
import tomllib
from pathlib import Path

import pytest

from baranov_server.report.words import Words

ROOT = Path(__file__).parents[2]
REPORT = ROOT / "server/baranov_server/report"
# Methods whose text goes into a result, and which argument it is.
_SAYING = {"warn": 0, "explain": 0, "account": 1, "report": 2, "adding": 1, "Caution": 1}
# Parts of a text that are more than a name or a number.
_FILLED = {"warning": "", "cause": "The profile", "message": "", "_REMEDY": ""}


def nodes(*folders):
    paths = (path for folder in folders for path in folder.rglob("*.py"))
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def phrases(node):
    """The texts in an expression, with 7 for whatever is filled in."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(
            part.value
            if isinstance(part, ast.Constant)
            else _FILLED.get(ast.unparse(part.value), "7")
            for part in node.values
        )
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif isinstance(node, ast.IfExp):
        yield from (*phrases(node.body), *phrases(node.orelse))
    elif isinstance(node, ast.List | ast.BinOp | ast.ListComp):
        for child in ast.iter_child_nodes(node):
            yield from phrases(child)


def called(node):
    return isinstance(node, ast.Call) and getattr(node.func, "attr", getattr(node.func, "id", ""))


def stored_phrases(node):
    if (position := _SAYING.get(called(node))) is not None and len(node.args) > position:
        yield from phrases(node.args[position])
    elif called(node) == "append" and ast.unparse(node.func) == "warnings.append":
        yield from phrases(node.args[0])
    elif isinstance(node, ast.Assign | ast.AugAssign):
        target = node.targets[0] if isinstance(node, ast.Assign) else node.target
        if isinstance(target, ast.Subscript) and ast.unparse(target.value).endswith("warnings"):
            yield from phrases(target.slice)
        elif ast.unparse(target) in ("warning", "warnings", "verdict", "note"):
            yield from phrases(node.value)


def test_every_phrase_of_the_page_is_translated():
    words = Words("fr")
    found = [p for node in nodes(REPORT) if called(node) == "words" for p in phrases(node.args[0])]
    for phrase in found:
        words(phrase)
    assert len(found) > 80
    assert not words.untranslated


def test_every_warning_and_definition_is_translated():
    words, source = Words("fr"), nodes(ROOT / "server", ROOT / "plugins")
    found = [phrase for node in source for phrase in stored_phrases(node)]
    for phrase in found:
        words.stored(phrase.strip())
    assert len(found) > 25
    assert not words.untranslated


@pytest.mark.parametrize("name", ["page.toml", "results.toml"])
def test_a_translation_has_as_many_parts_as_its_phrase(name):
    for english, french in tomllib.loads((REPORT / "french" / name).read_text("utf-8")).items():
        assert english.count("{}") == french.count("{}"), english


def test_joined_sentences_keep_their_names_and_numbers():
    words = Words("fr")
    french = words.stored(
        "Not converged: R-hat is 1.234 for recruitment.r0. Run longer chains, or give it a prior. "
        "Also, 51 of 400 draws diverged. Raise `target_accept`."
    )
    assert french.replace("\N{NO-BREAK SPACE}", " ") == (
        "Convergence non atteinte : R-chapeau vaut 1,234 pour recruitment.r0. Allongez les "
        "chaînes, ou donnez-lui une loi a priori. De plus : 51 tirages sur 400 ont divergé. "
        "Augmentez `target_accept`."
    )
    assert not words.untranslated


def test_a_plugins_warning_stays_in_english_and_is_noticed():
    words = Words("fr")
    assert words.stored("survey.a: the tags look odd.").endswith("the tags look odd.")
    assert words.untranslated == {"the tags look odd."}
