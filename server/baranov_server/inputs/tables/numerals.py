"""Numbers as they are written in English and in French, and which of the two a table uses."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

Cell = str | float
Role = Literal["decimal", "thousands"] | None

FOOTNOTE_MARKS = "*†‡§¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ"
_MISSING = {"", "-", "--", "---", ".", "..", "...", "na", "n/a", "n.a.", "#n/a", "<na>", "nan"}
_MISSING |= {"\u2026", "null", "nd", "n/d", "n.d.", "s.o.", "s/o"}
_LONGEST = 60
_SHORT = 300
_ENGLISH, _FRENCH = {"decimal .", "thousands ,"}, {"decimal ,", "thousands ."}
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\xa0\u2002\u2003\u2007\u2008\u2009\u200a\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
    | {"\u2019": "'"}
)
_UNGROUPED = re.compile(r"[+-]?(?:\d++(?:([.,])\d*+)?|([.,])\d++)(?:[eE][+-]?\d++)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_CLEAN_CELLS = re.compile(r"(?:\d{1,29}+(?:\.\d{0,30}+)?+ )*+")
_BRACKETED_MARK = re.compile(rf"[\[(][{FOOTNOTE_MARKS}]{{1,3}}[\])]$")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass(frozen=True)
class Notation:
    """How a column writes its numbers: what the marks in `1.234` and in `1,234` mean.

    A mark's role is None where the table does not settle it.
    """

    point: Role = "decimal"
    comma: Role = None
    mixed: bool = False
    """Whether the column has both decimal points and decimal commas."""
    mixed_percent: bool = False
    """Whether only some of its numbers have a percent sign."""

    def read(self, cell: Cell) -> float:
        """A cell's number; NaN if it is missing. A ValueError says what is wrong."""
        value = self._from_text(cell) if isinstance(cell, str) else float(cell)
        if math.isinf(value):
            raise ValueError(f"{cell!r:.40} is not a finite number")
        return value

    def read_clean(self, cells: Sequence[Cell]) -> list[float] | None:
        """The numbers of a column that has only digits and decimal points; otherwise None."""
        return list(map(float, cells)) if self.point == "decimal" and _are_clean(cells) else None

    def _from_text(self, cell: str) -> float:
        if self.point == "decimal" and _is_clean(cell):
            return float(cell)
        if is_missing(cell):
            return math.nan
        text, percent = _bare(cell), "%" in cell
        if (marks := _marks(text)) is None:
            advice = "Leave a missing one empty, or write NA"
            raise ValueError(f"{cell!r:.40} is not a number. {advice}")
        thousands, decimal = marks
        if either := _AMBIGUOUS.fullmatch(text):
            mark = either[1]
            if (role := self.point if mark == "." else self.comma) is None:
                raise ValueError(
                    f"{text!r} could be {text.replace(mark, '')} or have three decimals, and the "
                    f"rest of the table does not settle it. Remove the thousands marks or, if "
                    f"these are decimals, write one of them as {text}0"
                )
            thousands, decimal = (mark, "") if role == "thousands" else ("", mark)
        if self.mixed and decimal == ",":
            others = "its column also has decimal points"
            raise ValueError(f"{text!r} has a decimal comma, but {others}")
        if percent and self.mixed_percent:
            raise ValueError(f"{cell!r} has a percent sign, but others in its column have none")
        value = float(text.replace(thousands, "").replace(",", "."))
        return value / 100 if percent else value


def is_missing(cell: Cell) -> bool:
    return _bare(cell).lower() in _MISSING if isinstance(cell, str) else math.isnan(cell)


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return not math.isnan(cell)
    return _is_clean(cell) or _marks(_bare(cell)) is not None


def as_text(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else "" if math.isnan(cell) else f"{cell:.15g}"


def _is_clean(cell: str) -> bool:
    """Digits and at most one point, as most cells are."""
    return cell.replace(".", "", 1).isdecimal() and len(cell) <= _LONGEST


def _are_clean(cells: Sequence[Cell]) -> bool:
    """A quick test of a whole column. If it passes, `_is_clean` holds of every cell."""
    try:
        text = " ".join(cells)  # type: ignore[arg-type]
    except TypeError:
        return False
    return text.count(" ") < len(cells) and bool(_CLEAN_CELLS.fullmatch(text + " "))


def _bare(cell: str) -> str:
    if _is_clean(cell):
        return cell
    text = cell.translate(_TYPOGRAPHY).strip()
    if text.endswith(("]", ")")):
        text = _BRACKETED_MARK.sub("", text)
    if text.startswith("10") and text[2:3] in tuple("²³⁴⁵⁶⁷⁸⁹"):
        return text  # a power of ten, or else a footnote
    return text.rstrip(FOOTNOTE_MARKS + " ").lstrip("* ").removesuffix("%").rstrip()


def _marks(text: str) -> tuple[str, str] | None:
    """A number's thousands mark and its decimal mark, either of which may be empty."""
    if len(text) > _LONGEST:
        return None
    if match := _UNGROUPED.fullmatch(text):
        return "", match[1] or match[2] or ""
    return (match[1], match[2] or "") if (match := _GROUPED.fullmatch(text)) else None


def notations(columns: Sequence[Sequence[Cell]], separator: str = "") -> tuple[Notation, ...]:
    """The notation of each column. The whole table settles it, unless its columns disagree."""
    # No rule counts past three, and a logbook's column may repeat a few cells by the thousand.
    columns = [_at_most_thrice(column) if len(column) > _SHORT else column for column in columns]
    texts = list(map(_bare_texts, columns))
    seen = [_evidence(column) for column in texts]
    everywhere = set().union(*seen)
    agreed = not (everywhere & _ENGLISH and everywhere & _FRENCH)
    return tuple(
        replace(
            _notation(everywhere if agreed else own or everywhere, bare, separator),
            mixed={"decimal .", "decimal ,"} <= own,
            mixed_percent=_mixes_percent(cells),
        )
        for own, bare, cells in zip(seen, texts, columns, strict=True)
    )


def _at_most_thrice(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell, count in Counter(cells).items() for _ in range(min(count, 3))]


def _bare_texts(cells: Sequence[Cell]) -> list[str]:
    texts = [cell for cell in cells if isinstance(cell, str)]
    return texts if _are_clean(texts) else list(map(_bare, texts))


def _mixes_percent(cells: Sequence[Cell]) -> bool:
    """Whether only some numbers have a percent sign, as when a report prints only the first."""
    others = [cell for cell in cells if not (isinstance(cell, str) and "%" in cell)]
    return len(others) < len(cells) and any(is_number(c) and as_text(c) != "0" for c in others)


def _evidence(texts: list[str]) -> set[str]:
    """The uses of marks in the numbers that can be read in only one way."""
    marks: set[tuple[str, str] | None] = set()
    for text in set(texts):
        tells_nothing_new = text.isdecimal() or (("", ".") in marks and _is_clean(text))
        if not (tells_nothing_new or _AMBIGUOUS.fullmatch(text)):
            marks.add(_marks(text))
    evidence = {
        f"{role} {mark if mark in '.,' else 'space'}"
        for pair in filter(None, marks)
        for role, mark in zip(("thousands", "decimal"), pair, strict=True)
        if mark
    }
    # Among 567 and 450, with no decimals in sight, 1,001 and 1,245 are not just over one.
    if not evidence and _hundreds(texts) > 1 and sum("," in t and is_number(t) for t in texts) > 2:
        return {"thousands ,"}
    return evidence


def _hundreds(texts: list[str]) -> int:
    return sum(len(text) == 3 and text.isdecimal() for text in texts)


def _notation(evidence: set[str], texts: list[str], separator: str) -> Notation:
    english, french = evidence & _ENGLISH, evidence & _FRENCH
    spaced = "thousands space" in evidence
    if english and french:
        return Notation(None, None)
    if english:
        return Notation("decimal", None if spaced else "thousands")
    if french:
        # French does not set off thousands by points, so a lone point may be a slip.
        return Notation("thousands" if "thousands ." in evidence else None, "decimal")
    if spaced:
        return Notation("decimal", "decimal")
    # Beside 638, a run of 64.472 and 77.323 looks like thousands.
    hundreds = _hundreds(texts)
    if separator == ";":
        return Notation(None, None if hundreds else "decimal")
    return Notation(None if hundreds and sum("." in text for text in texts) > 2 else "decimal")


class Percentage(float):
    """A number that a workbook shows with a percent sign. Its value is already the ratio."""
