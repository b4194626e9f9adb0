"""What a heading or a label means, in English or French, and as R or pandas may have mangled it."""

import functools
import re
import unicodedata
from collections.abc import Sequence

from baranov_server.inputs.tables.numerals import FOOTNOTE_MARKS, Cell, as_text

_KEYS = {
    "year": re.compile(r"years?|yr|an|ann.{1,3}es?"),
    "age": re.compile(
        r"(?:a|a,|a\u201a|\W)ges?|age (?:group|class|years|ans)|(?:groupe|classe) d.age"
    ),
    "sex": re.compile(r"sexe?"),
}
_AGE = re.compile(
    r"(?:age|a|x)?[ ._-]?(\d{1,3})(?:[.,]0+)?(?: ?(?:ans?|years?|yrs?))?"
    r"(\.|[ ._]?(?:\+|plus|p|et plus|and older))?"
)
_YEAR = re.compile(r"(?:x|y|year ?)?([12])[ ,.]?(\d{3})(?:[.,]0+)?")
_SUMMARY = re.compile(
    r"(?:grand |sous.|sub.?)?(?:totale?s?|totaux|sum|somme|mean|moyenne|average)\b"
)
_UNNAMED = re.compile(r"|x|\.{3}1|unnamed: 0|row[._ ]?names?")
_PLUS_GROUP = re.compile(r"(?:\+ ?|x\.)g(?:r?p|roup)|plus[ ._-]?g(?:r?p|roup)|groupe plus")
_KIND_OF_YEAR = re.compile(
    r"(?:(?:fishing|fishery|calendar|survey|quota|management) )?(?:year|season)s?"
    r"|(?:annee|saison)s?(?: de peche| civile)?"
)
_SPLIT_YEAR = re.compile(r"x?(?:1[7-9]|2[0-2])\d\d ?[/._\u2013-] ?(?:\d\d)?\d\d")
_PERCENT = re.compile(r".*(?:%|(?<![a-z])(?:pct|per ?cent(?:age)?|pour ?cent(?:age)?))[)\]]?")
_SEXES = dict.fromkeys(("f", "female", "females", "femelle", "femelles"), "f")
_SEXES |= dict.fromkeys(("m", "male", "males"), "m")


@functools.lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.strip(FOOTNOTE_MARKS + " "))
    kept = (c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join("".join(kept).casefold().split())


def plain(cell: Cell) -> str:
    """A cell's text without case, accents, footnote marks or odd spaces."""
    return _plain(as_text(cell)[:300])


def without_unit(cell: Cell) -> str:
    """A heading's plain text without its unit: `landings` for "Landings (t)"."""
    return re.sub(r" ?[(\[][^()\[\]]*[)\]]$", "", plain(cell))


def key(cell: Cell) -> str | None:
    """`year`, `age` or `sex`, if this heads such a column."""
    return _key(plain(cell))


@functools.lru_cache(maxsize=4096)
def _key(text: str) -> str | None:
    name = without_unit(text).replace("_", " ").lstrip("# ")
    return next((key for key, pattern in _KEYS.items() if pattern.fullmatch(name)), None)


def is_corner(cell: Cell) -> bool:
    """Whether this names both axes, as "Year/Age" does."""
    return {key(part) for part in re.split(r"[/\\|.]", plain(cell))} == {"year", "age"}


def is_unnamed(cell: Cell) -> bool:
    return bool(_UNNAMED.fullmatch(plain(cell)))


def is_summary(cell: Cell) -> bool:
    return bool(_SUMMARY.match(plain(cell)))


def age(cell: Cell) -> tuple[int, int] | None:
    """The age, and 1 if it is marked as a plus group. R turns the heading `14+` into `X14.`."""
    text = without_unit(cell) if plain(cell).startswith("age") else plain(cell)
    if (match := _AGE.fullmatch(text)) is None or text.startswith("-"):
        return None
    return int(match[1]), int(bool(match[2]) and not text.removesuffix(".").isdecimal())


def ages(cells: Sequence[Cell]) -> list[tuple[int, int] | None]:
    """As `age` reads each. VPA output calls the plus group `+gp`: a year above the oldest age."""
    read = [age(cell) for cell in cells]
    oldest = max((one[0] for one in read if one), default=None)
    return [
        (oldest + 1, 1) if oldest is not None and _PLUS_GROUP.fullmatch(plain(cell)) else one
        for cell, one in zip(cells, read, strict=True)
    ]


def is_kind_of_year(cell: Cell) -> bool:
    """Whether this heading, such as "Fishing year" or "Season", may stand over years."""
    return bool(_KIND_OF_YEAR.fullmatch(re.sub(r"[._]", " ", without_unit(cell))))


def is_split_year(cell: Cell) -> bool:
    """Whether this is a split year, such as "2001/02"."""
    return bool(_SPLIT_YEAR.fullmatch(plain(cell))) and not calendar_year(cell)


def is_in_percent(heading: Cell) -> bool:
    """Whether a heading says that its values are percentages, as "CV (%)" and `cv_pct` do."""
    return bool(_PERCENT.fullmatch(plain(heading)) or plain(heading).startswith("%"))


def calendar_year(cell: Cell) -> int | None:
    match = _YEAR.fullmatch(plain(cell))
    return int(match[1] + match[2]) if match and 1700 <= int(match[1] + match[2]) < 2300 else None


def label(cell: Cell, column: Cell) -> str:
    """The form in which the cells of a column are compared."""
    return _SEXES.get(plain(cell), plain(cell)) if key(column) == "sex" else plain(cell)
