"""One description of a document, from which every format is written.

A plain `str` is always literal text, and a newline in it is a line break. Markup exists only as the classes below,
so nothing that a user typed can become markup.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Math:
    tex: str  # the part of TeX that report/formula.py reads; never a user's text


@dataclass(frozen=True)
class Styled:
    text: str
    style: Literal["emphasis", "strong", "code", "blank"]


@dataclass(frozen=True)
class Ref:
    """The number of the section, table, figure or equation with this key."""

    key: str


Inline: TypeAlias = str | Math | Styled | Ref
Text: TypeAlias = "Inline | Sequence[Text]"

_MARKUP = re.compile(r"\$(?P<math>[^$]+)\$|`(?P<code>[^`]+)`|\*(?P<emphasis>[^*]+)\*|@(?P<ref>\w+)|\{(?P<value>\w+)\}")
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LINE_END = re.compile(r"\s*[\r\n\u2028\u2029]\s*")


def marked(template: str, /, **values: Text) -> Text:
    """Our own prose, with $maths$, `code`, *emphasis* and @references. Each {value} is inserted as it is.

    Never pass an f-string: that would read a user's text as markup.
    """
    parts: list[Text] = []
    position = 0
    for found in _MARKUP.finditer(template):
        parts.append(template[position : found.start()])
        position = found.end()
        if found["math"]:
            parts.append(Math(found["math"]))
        elif found["ref"]:
            parts.append(Ref(found["ref"]))
        elif found["value"]:
            parts.append(values[found["value"]])
        else:
            parts.append(code(found["code"]) if found["code"] else Styled(found["emphasis"], "emphasis"))
    return (*parts, template[position:])


def code(text: str) -> Styled:
    return Styled(text, "code")


def blank(what: str) -> Styled:
    """The visible mark of something that only the researcher can supply."""
    return Styled(f"[To be completed: {what}]", "blank")


def joined(items: Sequence[Text], separator: str = " ") -> Text:
    """The items that are not empty, with a separator between them."""
    return [part for item in items if item for part in (separator, item)][1:]


def enumerated(items: Sequence[Text]) -> Text:
    """`a`, `a and b`, `a, b and c`."""
    return joined([joined(items[:-1], ", "), items[-1]], " and ")


def sound(text: str) -> str:
    """Text that every format can hold: composed accents, single line breaks and no control characters."""
    return unicodedata.normalize("NFC", _CONTROL.sub(" ", _LINE_END.sub("\n", text)))


def inlines(text: Text) -> Iterator[Inline]:
    """The pieces of a text in order, made sound, with neighbouring plain pieces merged."""
    plain_run = ""
    for piece in _flattened(text):
        if isinstance(piece, str):
            plain_run += piece
            continue
        if plain_run:
            yield sound(plain_run)
            plain_run = ""
        yield Styled(" ".join(sound(piece.text).split()), piece.style) if isinstance(piece, Styled) else piece
    if plain_run:
        yield sound(plain_run)


def _flattened(text: Text) -> Iterator[Inline]:
    if isinstance(text, str | Math | Styled | Ref):
        yield text
    else:
        for part in text:
            yield from _flattened(part)


def plain(text: Text) -> str:
    """The words of a text without their styles, and without its maths and references."""
    return "".join(
        piece if isinstance(piece, str) else piece.text for piece in inlines(text) if isinstance(piece, str | Styled)
    )


@dataclass(frozen=True)
class Heading:
    text: str
    key: str = ""  # a heading without one is not numbered


@dataclass(frozen=True)
class Paragraph:
    text: Text
    style: Literal["body", "notice", "reference", "answer"] = "body"
    label: str = ""  # stands on its own line above an answer, so that the answer can be copied alone


def paragraph(*sentences: Text, lead: str = "") -> Paragraph:
    """A paragraph of the sentences that are not empty, after a run-in heading."""
    return Paragraph(joined([Styled(f"{lead}.", "strong") if lead else "", *sentences]))


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Text]


@dataclass(frozen=True)
class Equation:
    tex: str
    key: str


@dataclass(frozen=True)
class Facts:
    """Labels and their values, side by side."""

    rows: Sequence[tuple[str, Text]]


@dataclass(frozen=True)
class Column:
    heading: str
    figures: bool = True  # centred, where words are set flush left
    group: str = ""  # a heading above this column and its neighbours of the same group


@dataclass(frozen=True)
class Table:
    key: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Text]]  # a row of one cell heads the rows below it
    footer: Sequence[Sequence[Text]] = ()  # below a rule
    note: Text = ""


@dataclass(frozen=True)
class Dot:
    row: int
    series: int
    value: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class DotPlot:
    """Labelled rows of dots about a line at zero: a love plot or a forest plot."""

    rows: Sequence[str]
    series: Sequence[str]
    dots: Sequence[Dot]
    axis: str
    bands: Sequence[float] = ()  # for each row, half the width of a shaded range about zero


FlowBox: TypeAlias = Sequence[str]  # a heading, and the lines under it


@dataclass(frozen=True)
class FlowChart:
    """Boxes from enrolment down through each arm, as CONSORT draws them."""

    assessed: FlowBox  # empty, like the next, to start from the assigned
    excluded: FlowBox
    assigned: FlowBox
    arms: Sequence[Sequence[FlowBox]]  # side by side, each with the same stages


@dataclass(frozen=True)
class Figure:
    key: str
    caption: str
    plots: Sequence[DotPlot | FlowChart]  # one above the other, each on its own scale, with the same series
    note: Text = ""


Block: TypeAlias = Heading | Paragraph | Bullets | Equation | Facts | Table | Figure


@dataclass(frozen=True)
class Document:
    title: Text
    subtitle: str
    byline: Sequence[Text]
    blocks: Sequence[Block]

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The number of each keyed block, counted among the blocks of its kind."""
        counts: Counter[type] = Counter()
        numbers = {}
        for block in self.blocks:
            if isinstance(block, Heading | Equation | Table | Figure) and block.key:
                counts[type(block)] += 1
                numbers[block.key] = counts[type(block)]
        return numbers
