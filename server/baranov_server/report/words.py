"""The report's language: its phrases and its numbers.

Phrases are written in English, in the code and in stored results. `french.toml` translates them,
with `{}` for the parts that vary. A phrase that it lacks, such as a plugin's, stays in English.
"""

import functools
import math
import re
import tomllib
from collections.abc import Sequence
from importlib import resources

from baranov_server.problems import InputError, Problem


@functools.cache
def _french() -> tuple[dict[str, str], list[tuple[re.Pattern[str], str]]]:
    phrases = tomllib.loads(resources.files(__package__).joinpath("french.toml").read_text("utf-8"))
    templates = sorted((english for english in phrases if "{}" in english), key=len, reverse=True)
    return phrases, [
        (re.compile("(.+?)".join(map(re.escape, english.split("{}"))), re.DOTALL), phrases[english])
        for english in templates
    ]


class Words:
    def __init__(self, language: str) -> None:
        if language not in ("en", "fr"):
            raise InputError(Problem('the report is in "en" or "fr"', key="language"))
        self.language = language
        self.untranslated: set[str] = set()

    def __call__(self, phrase: str, *parts: object) -> str:
        """One of the report's own phrases, with its parts filled in as they are."""
        if self.language == "fr" and phrase:
            if phrase not in _french()[0]:
                self.untranslated.add(phrase)
            phrase = _french()[0].get(phrase, phrase)
        return phrase.format(*parts) if parts else phrase

    def stored(self, sentence: str) -> str:
        """A sentence of the result, whose parts were filled in when the job ran."""
        translated = self._matched(sentence) if self.language == "fr" and sentence else sentence
        if translated is None:
            self.untranslated.add(sentence)
        return translated or sentence

    def _matched(self, sentence: str) -> str | None:
        phrases, templates = _french()
        if sentence in phrases:
            return phrases[sentence]
        for pattern, french in templates if len(sentence) < 3000 else ():
            if match := pattern.fullmatch(sentence):
                return french.format(*(self._matched(part) or part for part in match.groups()))
        return None

    def number(self, value: float, digits: int = 3) -> str:
        if math.isnan(value):
            return "\N{EN DASH}"
        if 10**digits <= abs(value) < 1e12 or (value % 1 == 0 and abs(value) < 1e12):
            return self._local(f"{value:,.0f}")
        return self._local(f"{value:#.{digits}g}".rstrip("."))

    def fixed(self, value: float, decimals: int) -> str:
        return self._local(f"{value:,.{decimals}f}") if math.isfinite(value) else self.number(value)

    def ticks(self, values: Sequence[float]) -> list[str]:
        if any(value and not 1e-4 <= abs(value) < 1e9 for value in values):
            return [self._local(re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.3g}")) for value in values]
        return [self._local(f"{value:,.6f}".rstrip("0").rstrip(".")) for value in values]

    def _local(self, text: str) -> str:
        if self.language == "en":
            return text
        return text.replace(",", "\N{NO-BREAK SPACE}").replace(".", ",")
