"""How results read: numbers, lists in prose, and tables as text and as HTML that keeps users' text literal."""

import math
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a wizard's first screen uses this module, and does not wait for pandas
    import pandas as pd

GAP = "–"  # stands for a value that does not exist
POOLED = "pooled"  # in the column `round`: all rounds together
_SHOWN_ROWS = 120


def number(value: float, digits: int = 3) -> str:
    """About `digits` significant digits, never fewer than the whole part: 12,346; 0.0123; 1.2e-07."""
    if math.isnan(value):
        return GAP
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits - 1}e}"))))
    if not -5 < magnitude < 15:
        return f"{value:.{max(digits - 2, 1)}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def fixed(value: float, decimals: int = 3) -> str:
    """A set number of decimals, so that a column lines up; never -0.000."""
    return f"{value:z,.{decimals}f}" if math.isfinite(value) else number(value)


def p_value(value: float) -> str:
    """Three decimals, and `<0.001` where that would read as zero."""
    return "<0.001" if value < 0.001 else fixed(value)


def percent(share: float, decimals: int = 0) -> str:
    """A share as a percentage. Only none reads as 0% and only all as 100%."""
    if not math.isfinite(share):
        return number(share)
    step = 10.0**-decimals
    if 0 < 100 * share <= step / 2:
        return f"<{step:.{decimals}f}%"
    if 0 < 100 * (1 - share) <= step / 2:
        return f">{100 - step:.{decimals}f}%"
    return f"{100 * share:z,.{decimals}f}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """`1 unit`, `4,834 units`, `69 strata`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `a and b`, `a, b and c`."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def round_name(name: str) -> str:
    """A survey round as a label: `Round 2`, `month_6`, `Pooled`."""
    return "Pooled" if name == POOLED else f"Round {name}" if name.isdecimal() else name


def cell(value: object, column: str = "") -> str:
    """One value of a result's table. Columns whose names hold `p_value` or start with `p_` are p-values."""
    import pandas as pd

    if value is None or value is pd.NA or value is pd.NaT:
        return GAP
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if isinstance(value, Real):
        is_p_value = "p_value" in column or column.startswith(("p_", "q_value"))
        return p_value(float(value)) if is_p_value else number(float(value))
    return str(value)


def _is_figure(text: str) -> bool:
    return text in (GAP, "") or text.strip("0123456789.,+-<>%e∞×") == ""


def _columns(table: "pd.DataFrame") -> list[tuple[str, list[str], bool]]:
    """Each column's heading, its texts, and whether they are figures, which align right."""
    columns = []
    for name, values in table.head(_SHOWN_ROWS).items():
        texts = [cell(value, str(name)) for value in values]
        columns.append((str(name), texts, all(map(_is_figure, texts))))
    return columns


def _left_out(table: "pd.DataFrame") -> str:
    return f"… and {counted(len(table) - _SHOWN_ROWS, 'more row')} in .table" if len(table) > _SHOWN_ROWS else ""


def text_table(table: "pd.DataFrame") -> str:
    """A table for a terminal, without its index."""
    aligned = []
    for name, texts, figures in _columns(table):
        # A label must not break the row, nor send the terminal an escape sequence.
        lines = ["".join(char if char.isprintable() else " " for char in text) for text in (name, *texts)]
        width = max(map(len, lines))
        aligned.append([line.rjust(width) if figures else line.ljust(width) for line in lines])
    rows = ["  ".join(row).rstrip() for row in zip(*aligned, strict=True)]
    return "\n".join(filter(None, [*rows, _left_out(table)]))


def literal(text: str) -> str:
    """Text for HTML. A dollar sign stands in an element of its own, or Jupyter would read a pair as maths."""
    return escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def html_table(table: "pd.DataFrame") -> str:
    """A table for a notebook, without its index. It takes its colours from the theme."""
    columns = _columns(table)
    styles = [f"text-align:{'right' if figures else 'left'};padding:2px 8px" for _, _, figures in columns]

    def row(tag: str, texts: Sequence[str]) -> str:
        cells = (f'<{tag} style="{style}">{literal(text)}</{tag}>' for text, style in zip(texts, styles, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    head = row("th", [name for name, _, _ in columns])
    body = "".join(row("td", texts) for texts in zip(*(texts for _, texts, _ in columns), strict=True))
    more = f"<p>{_left_out(table)}</p>" if _left_out(table) else ""
    return (
        '<div style="overflow-x:auto"><table style="border-collapse:collapse;font-variant-numeric:tabular-nums">'
        f"<thead>{head}</thead><tbody>{body}</tbody></table></div>{more}"
    )


class Prose:
    """A result that prints as paragraphs and tables. Declare it `@dataclass(frozen=True, eq=False, repr=False)`."""

    def _parts(self) -> "Sequence[str | pd.DataFrame]":
        """The paragraphs and tables to show, in order; empty paragraphs are skipped."""
        raise NotImplementedError

    def __str__(self) -> str:
        texts = (part if isinstance(part, str) else text_table(part) for part in self._parts())
        return "\n\n".join(filter(None, texts))

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        parts = [part for part in self._parts() if not isinstance(part, str) or part]
        blocks = (f"<p>{literal(part)}</p>" if isinstance(part, str) else html_table(part) for part in parts)
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
