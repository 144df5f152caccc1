"""A document as a PDF, set by Typst. The text reaches page.typ as JSON, so none of it is ever read as markup."""

import json
from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import typst

from cubenb.charts.render import to_svg
from cubenb.errors import caution, first_few
from cubenb.notes import private_note
from cubenb.report import document as doc
from cubenb.report.formats.equations import typst_math
from cubenb.report.formats.pictures import chart
from cubenb.report.formula import parse
from cubenb.report.layout import FEWEST_ROWS, captioned_parts, shares, spans


def render(document: doc.Document) -> bytes:
    writer = _Writer(document.numbers)
    content = {
        "name": doc.plain(document.title),
        "title": writer.text(document.title),
        "subtitle": document.subtitle,
        "byline": [writer.text(line) for line in document.byline],
        "blocks": [part for block in document.blocks for part in writer.blocks(block)],
    }
    source = json.dumps(content, ensure_ascii=False)
    fonts = typst.Fonts()
    if missing := _without_glyphs(sorted({char for char in source if not char.isascii()}), fonts):
        caution(
            private_note(
                "export",
                f"No font on this computer has {first_few(f'{char} (U+{ord(char):04X})' for char in missing)}, so the "
                "PDF shows a box in its place. Install a font for that script, such as Noto, or export to HTML or "
                "Word.",
            )
        )
    return _compiled((files(__package__) / "page.typ").read_bytes(), source, fonts)


def _compiled(template: bytes, source: str, fonts: typst.Fonts, standards: Any = ()) -> bytes:
    pdf = typst.compile(template, font_paths=fonts, sys_inputs={"source": source}, pdf_standards=list(standards))
    assert isinstance(pdf, bytes)
    return pdf


def _without_glyphs(characters: Sequence[str], fonts: typst.Fonts) -> list[str]:
    """Typst draws a box in silence, except in an archival PDF, which it refuses. So try halves until one is left."""
    try:
        _compiled(b"#sys.inputs.source", " ".join(characters), fonts, ["a-2b"])
    except typst.TypstError:
        if len(characters) <= 1:
            return list(characters)
        half = len(characters) // 2
        return _without_glyphs(characters[:half], fonts) + _without_glyphs(characters[half:], fonts)
    return []


class _Writer:
    def __init__(self, numbers: dict[str, int]) -> None:
        self.numbers = numbers

    def text(self, text: doc.Text) -> list[tuple[str, str]]:
        return [self._inline(piece) for piece in doc.inlines(text)]

    def _inline(self, piece: doc.Inline) -> tuple[str, str]:
        match piece:
            case str():
                return "plain", piece
            case doc.Math(tex):
                return "math", typst_math(parse(tex))
            case doc.Ref(key):
                return "plain", str(self.numbers[key])
            case doc.Styled(text, style):
                return style, text

    def blocks(self, block: doc.Block) -> list[dict[str, object]]:
        match block:
            case doc.Heading(text, key):
                return [{"kind": "heading", "text": self.text(text), "numbered": bool(key)}]
            case doc.Paragraph(text, style, label):
                return [{"kind": style, "text": self.text(text), "label": label}]
            case doc.Bullets(items):
                return [{"kind": "bullets", "items": [self.text(item) for item in items]}]
            case doc.Equation(tex):
                return [{"kind": "equation", "formula": typst_math(parse(tex))}]
            case doc.Facts(rows):
                return [{"kind": "facts", "rows": [[self.text(label), self.text(value)] for label, value in rows]}]
            case doc.Table(key):
                return [self._table(*part) for part in captioned_parts(block, self.numbers[key])]
            case doc.Figure(key, caption, plots, note):
                above = {"label": f"Figure {self.numbers[key]}.", "caption": self.text(caption)}
                return [{"kind": "figure", **above, "svg": to_svg(chart(plots)), "note": self.text(note)}]

    def _table(self, label: str, caption: str, table: doc.Table) -> dict[str, object]:
        return {
            "kind": "table",
            "label": label,
            "caption": self.text(caption),
            "shares": shares(table),
            "fewest_rows": FEWEST_ROWS,
            "figures": [column.figures for column in table.columns],
            "spans": [[self.text(group), count] for group, count in spans(table)],
            "headings": [self.text(column.heading) for column in table.columns],
            "rows": [[self.text(cell) for cell in row] for row in table.rows],
            "footer": [[self.text(cell) for cell in row] for row in table.footer],
            "note": self.text(table.note),
        }
