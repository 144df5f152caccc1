"""A document as a Word file, with Word's own styles, tables and equations, so that it can be edited further."""

import io
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX, WD_LINE_SPACING
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Cm, Emu, Pt, RGBColor

from cubenb.charts.render import to_png
from cubenb.report import document as doc
from cubenb.report.formats.equations import office_math
from cubenb.report.formats.pictures import chart
from cubenb.report.formula import parse
from cubenb.report.layout import captioned_parts, held_to_next, shares, spans

_WIDTH = Cm(16.2)
_CENTRED: dict[str, object] = {"alignment": WD_ALIGN_PARAGRAPH.CENTER}


def _at_least(points: float) -> dict[str, object]:
    """A line that holds only code, in its smaller type, would otherwise sit higher than its neighbours."""
    return {"line_spacing": Pt(points), "line_spacing_rule": WD_LINE_SPACING.AT_LEAST}


# name: (points, bold, points before, points after, the rest of its paragraph format)
_STYLES: dict[str, tuple[float, bool, float, float, dict[str, object]]] = {
    "Normal": (11, False, 0, 6, {"line_spacing": 1.05}),
    "Title": (18, True, 0, 6, _CENTRED),
    "Subtitle": (13, False, 0, 8, _CENTRED),
    "Byline": (11, False, 0, 4, _CENTRED),
    "Heading 1": (13, True, 16, 6, {}),
    "Heading 2": (11, True, 8, 2, {}),
    "Caption": (10, False, 10, 4, {"keep_with_next": True}),
    "Notice": (10, False, 8, 6, {}),
    "Answer": (11, False, 0, 4, {"left_indent": Cm(0.4)}),
    "Reference": (10, False, 0, 3, {"left_indent": Cm(0.7), "first_line_indent": Cm(-0.7)}),
    "Fact": (10.5, False, 0, 3, _at_least(13)),
    "Cell": (9, False, 1.5, 1.5, _at_least(11)),
    "Note": (8.5, False, 4, 10, {}),
}


def render(document: doc.Document) -> bytes:
    writer = _Writer(document.numbers)
    properties = writer.file.core_properties
    properties.title, properties.author, properties.comments = doc.plain(document.title)[:255], "", ""
    properties.created = properties.modified = datetime.now(UTC)
    if document.title:
        writer.add(document.title, "Title")
        writer.add(document.subtitle, "Subtitle")
    for line in document.byline:
        writer.add(line, "Byline")
    for block in document.blocks:
        writer.block(block)
    buffer = io.BytesIO()
    writer.file.save(buffer)
    return buffer.getvalue()


def _element(tag: str, content: str = "", attributes: str = "") -> Any:
    return parse_xml(f"<{tag} {nsdecls('w', 'm')} {attributes}>{content}</{tag}>")


def _lines(sides: Sequence[str], eighths: int, space: int = 0) -> str:
    return "".join(f'<w:{side} w:val="single" w:sz="{eighths}" w:space="{space}" w:color="auto"/>' for side in sides)


def _blank_file() -> Any:
    file: Any = docx.Document()
    page = file.sections[0]
    page.page_width, page.page_height = Cm(21), Cm(29.7)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Cm(2.4)
    for name, (size, bold, before, after, layout) in _STYLES.items():
        if name not in file.styles:
            file.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = file.styles["Normal"]
        style = file.styles[name]
        # The template's theme fonts and its rule under the title would outlive the settings below.
        for inherited in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:numPr | w:pPr/w:contextualSpacing"):
            inherited.getparent().remove(inherited)
        if name == "Notice":
            box = _element("w:pBdr", _lines(("top", "left", "bottom", "right"), 4, space=4))
            style.element.get_or_add_pPr().append(box)
        style.font.name, style.font.size, style.font.bold = "Times New Roman", Pt(size), bold
        style.font.color.rgb = RGBColor(0, 0, 0)
        for setting, value in {"space_before": Pt(before), "space_after": Pt(after), **layout}.items():
            setattr(style.paragraph_format, setting, value)
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    footer._p.append(_element("w:fldSimple", "<w:r><w:t>1</w:t></w:r>", 'w:instr="PAGE"'))
    return file


class _Writer:
    def __init__(self, numbers: dict[str, int]) -> None:
        self.numbers = numbers
        self.file = _blank_file()
        # Setting a style by its name searches all the styles, each time.
        self.style_ids = {name: self.file.styles[name].style_id for name in (*_STYLES, "List Bullet")}

    def add(self, text: doc.Text, style: str = "Normal") -> Any:
        return self._fill(self.file.add_paragraph(), text, style)

    def _fill(self, paragraph: Any, text: doc.Text, style: str) -> Any:
        paragraph._p.style = self.style_ids[style]
        for piece in doc.inlines(text):
            match piece:
                case str():
                    paragraph.add_run(piece)
                case doc.Math(tex):
                    paragraph._p.append(_element("m:oMath", office_math(parse(tex))))
                case doc.Ref(key):
                    paragraph.add_run(str(self.numbers[key]))
                case doc.Styled(words, look):
                    font = paragraph.add_run(words).font
                    font.italic, font.bold = look == "emphasis" or None, look == "strong" or None
                    if look == "code":
                        font.name, font.size = "Courier New", Pt(_STYLES.get(style, _STYLES["Normal"])[0] - 2)
                    if look == "blank":
                        font.highlight_color = WD_COLOR_INDEX.YELLOW
        return paragraph

    def block(self, block: doc.Block) -> None:
        match block:
            case doc.Heading(text, key):
                self.add(f"{self.numbers[key]}\u2002{text}" if key else text, "Heading 1")
            case doc.Paragraph(text, style, label):
                if label:
                    self.add(label, "Heading 2")
                self.add(text, "Normal" if style == "body" else style.title())
            case doc.Bullets(items):
                for item in items:
                    self.add(item, "List Bullet")
            case doc.Equation(tex, key):
                # An equation is set for display only when it is alone in its paragraph, so its number gets a cell.
                formula, number = self._grid([0.93, 0.07]).add_row().cells
                display = _element("m:oMathPara", f"<m:oMath>{office_math(parse(tex))}</m:oMath>")
                formula.paragraphs[0]._p.append(display)
                label = self._fill(number.paragraphs[0], f"({self.numbers[key]})", "Normal")
                label.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                number._tc.get_or_add_tcPr().append(_element("w:vAlign", attributes='w:val="center"'))
            case doc.Facts(rows):
                grid = self._grid([0.25, 0.75])
                for k, (name, value) in enumerate(rows, start=1):
                    for cell, content in zip(grid.add_row().cells, (doc.Styled(name, "strong"), value), strict=True):
                        layout = self._fill(cell.paragraphs[0], content, "Fact").paragraph_format
                        layout.keep_with_next, layout.space_after = (True, None) if k < len(rows) else (None, Pt(9))
            case doc.Table(key):
                for label, caption, part in captioned_parts(block, self.numbers[key]):
                    self.add([doc.Styled(label, "strong"), " ", caption], "Caption")
                    self._table(part)
                self.add(block.note, "Note")
            case doc.Figure(key, caption, plots, note):
                self.add([doc.Styled(f"Figure {self.numbers[key]}.", "strong"), " ", caption], "Caption")
                self._picture(to_png(chart(plots), scale=3), caption)
                self.add(note, "Note")

    def _picture(self, png: bytes, description: str) -> None:
        holder = self.add("", "Byline")
        holder.paragraph_format.keep_with_next = True
        picture = holder.add_run().add_picture(io.BytesIO(png))
        scale = min(0.23, _WIDTH / picture.width)
        picture.width, picture.height = Emu(int(picture.width * scale)), Emu(int(picture.height * scale))
        picture._inline.docPr.set("descr", description)

    def _grid(self, widths: Sequence[float]) -> Any:
        grid = self.file.add_table(rows=0, cols=len(widths))
        grid.autofit = False
        for column, share in zip(grid.columns, widths, strict=True):
            column.width = Emu(int(share * _WIDTH))
        return grid

    def _table(self, table: doc.Table) -> None:
        grid = self._grid(shares(table))
        centred = [column.figures for column in table.columns]
        groups = spans(table)
        head: list[Sequence[doc.Text]] = [[group for group, _ in groups]] if groups else []
        head.append([column.heading for column in table.columns])
        rows = [*head, *table.rows, *table.footer]
        held = [*[True] * len(head), *held_to_next(table), *[True] * len(table.footer)]
        held[-1] = bool(table.note)
        for k, texts in enumerate(rows):
            row = grid.add_row()
            row._tr.get_or_add_trPr().append(_element("w:cantSplit"))
            cells, spanning, panel = row.cells, bool(groups) and k == 0, len(texts) == 1
            if spanning or panel:
                cells = _merged(cells, [count for _, count in groups] if spanning else [len(cells)])
            if k < len(head):
                row._tr.trPr.append(_element("w:tblHeader"))
            above = _lines(["top"], 8) if k == 0 else _lines(["top"], 4) if k == len(head) + len(table.rows) else ""
            below = _lines(["bottom"], 8 if k == len(rows) - 1 else 4) if k + 1 in (len(head), len(rows)) else ""
            for position, (cell, text) in enumerate(zip(cells, texts, strict=True)):
                shown = doc.Styled(doc.plain(text), "emphasis") if panel else text
                paragraph = self._fill(cell.paragraphs[0], shown, "Cell")
                if spanning or centred[position]:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.CENTER
                if held[k]:
                    paragraph.paragraph_format.keep_with_next = True
                if rules := above + (_lines(["bottom"], 2) if spanning and text else below):
                    cell._tc.get_or_add_tcPr().append(_element("w:tcBorders", rules))
                if k < len(head):
                    cell._tc.get_or_add_tcPr().append(_element("w:vAlign", attributes='w:val="bottom"'))


def _merged(cells: Sequence[Any], counts: Sequence[int]) -> list[Any]:
    starts = [sum(counts[:k]) for k in range(len(counts))]
    return [cells[start].merge(cells[start + count - 1]) for start, count in zip(starts, counts, strict=True)]
