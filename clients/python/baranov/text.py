"""Numbers and tables as plain text."""

import math


def figure(value: float) -> str:
    """A number for display: whole from 1,000 up, otherwise to three digits, and "-" for NaN."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:#.3g}".rstrip(".")


def counts(n_fixed: int, n_random: int, n_observations: int) -> str:
    return f"{n_fixed} parameters, {n_random} random effects, {n_observations} observations"


def aligned(rows: list[list[str]], left: int = 1) -> str:
    """Columns of text. The first `left` are aligned to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = [
            cell.ljust(widths[k]) if k < left else cell.rjust(widths[k])
            for k, cell in enumerate(row)
        ]
        lines.append("  ".join(cells).rstrip())
    return "\n".join(lines)
