"""A document as one Markdown file, with pipe tables, maths between dollar signs and its figures embedded."""

import base64
import re
from collections.abc import Sequence

from cubenb.charts.render import to_png
from cubenb.report import document as doc
from cubenb.report.formats.pictures import chart
from cubenb.report.layout import captioned_parts

_ANYWHERE = re.compile(r"[\\`*_{}\[\]<>#|$~&^@]")
_STARTS_A_LIST = re.compile(r"^(\d+(?=[.)](?: |$))|(?=[-+=:]))")


def render(document: doc.Document) -> bytes:
    writer = _Writer(document.numbers)
    head = [f"# {writer.line(document.title)}", f"**{document.subtitle}**", *map(writer.line, document.byline)]
    head = head if document.title else []
    return ("\n\n".join([*head, *map(writer.block, document.blocks)]) + "\n").encode("utf-8")


def _escaped(text: str) -> str:
    return _ANYWHERE.sub(r"\\\g<0>", text).replace("\n", "<br>")


def _code(text: str) -> str:
    # Inside backticks a bar still ends a table's cell, and Jupyter still pairs dollar signs.
    return f"<code>{_escaped(text)}</code>" if set(text) & set("`|$\\") else f"`{text}`"


class _Writer:
    def __init__(self, numbers: dict[str, int]) -> None:
        self.numbers = numbers

    def text(self, text: doc.Text) -> str:
        return "".join(map(self._inline, doc.inlines(text))).strip()

    def line(self, text: doc.Text) -> str:
        """Text that starts a line, where a dash or a number would start a list."""
        return _STARTS_A_LIST.sub(r"\1\\", self.text(text))

    def _inline(self, piece: doc.Inline) -> str:
        match piece:
            case str():
                return _escaped(piece)
            case doc.Math(tex):
                return f"${tex}$"
            case doc.Ref(key):
                return str(self.numbers[key])
            case doc.Styled(text, "code"):
                return _code(text)
            case doc.Styled(text, style):
                stars = {"emphasis": "*", "strong": "**", "blank": "***"}[style]
                return f"{stars}{_escaped(text)}{stars}"

    def block(self, block: doc.Block) -> str:
        match block:
            case doc.Heading(text, key):
                return f"## {self.numbers[key]}. {self.text(text)}" if key else f"## {self.text(text)}"
            case doc.Paragraph(text, style, label):
                above = f"### {self.text(label)}\n\n" if label else ""
                return f"{above}{'> ' if style == 'notice' else ''}{self.line(text)}"
            case doc.Bullets(items):
                return "\n".join(f"- {self.line(item)}" for item in items)
            case doc.Equation(tex, key):
                return f"$$\n{tex} \\tag{{{self.numbers[key]}}}\n$$"
            case doc.Facts(rows):
                return "\n".join(f"- **{self.text(label)}:** {self.text(value)}" for label, value in rows)
            case doc.Table(key):
                parts = [
                    f"**{label}** {self.text(caption)}".rstrip() + f"\n\n{self._table(part)}"
                    for label, caption, part in captioned_parts(block, self.numbers[key])
                ]
                return "\n\n".join(filter(None, [*parts, self.line(block.note)]))
            case doc.Figure(key, caption, plots, note):
                picture = base64.b64encode(to_png(chart(plots), scale=1.5)).decode("ascii")
                heading = f"**Figure {self.numbers[key]}.** {self.text(caption)}"
                return f"{heading}\n\n![{self.text(caption)}](data:image/png;base64,{picture})\n\n{self.line(note)}"

    def _table(self, table: doc.Table) -> str:
        def row(cells: Sequence[doc.Text]) -> str:
            if len(cells) == 1:
                cells = [doc.Styled(doc.plain(cells[0]), "emphasis"), *[""] * (len(table.columns) - 1)]
            return f"| {' | '.join(map(self.text, cells))} |"

        headings = [doc.joined([column.group, column.heading], "\n") for column in table.columns]
        rule = f"|{'|'.join(':---:' if column.figures else ':---' for column in table.columns)}|"
        return "\n".join([row(headings), rule, *map(row, table.rows), *map(row, table.footer)])
