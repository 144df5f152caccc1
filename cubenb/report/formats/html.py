"""A document as one HTML file that loads nothing and runs nothing."""

from collections.abc import Sequence
from html import escape
from importlib.resources import files

from cubenb.charts.render import to_svg
from cubenb.display import literal
from cubenb.report import document as doc
from cubenb.report.formats.equations import mathml
from cubenb.report.formats.pictures import chart
from cubenb.report.formula import parse
from cubenb.report.layout import captioned_parts, spans

_TAGS = {"emphasis": "em", "strong": "strong", "code": "code", "blank": "mark"}


def render(document: doc.Document) -> bytes:
    writer = _Writer(document.numbers)
    stylesheet = (files(__package__) / "page.css").read_text(encoding="utf-8")
    header = [
        "<header>",
        f"<h1>{writer.text(document.title)}</h1>",
        f'<p class="subtitle">{writer.text(document.subtitle)}</p>',
        *(f"<p>{writer.text(line)}</p>" for line in document.byline),
        "</header>",
    ]
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">""",
        f"<title>{escape(doc.plain(document.title) or 'Table')}</title>",
        f"<style>\n{stylesheet}</style>\n</head>\n<body>",
        *(header if document.title else ()),
        "<main>",
        *map(writer.block, document.blocks),
        "</main>\n</body>\n</html>\n",
    ]
    return "\n".join(lines).encode("utf-8")


class _Writer:
    def __init__(self, numbers: dict[str, int]) -> None:
        self.numbers = numbers

    def text(self, text: doc.Text) -> str:
        return "".join(map(self._inline, doc.inlines(text)))

    def _inline(self, piece: doc.Inline) -> str:
        match piece:
            case str():
                return literal(piece).replace("\n", "<br>\n")
            case doc.Math(tex):
                return f"<math>{mathml(parse(tex))}</math>"
            case doc.Ref(key):
                return f'<a href="#{key}">{self.numbers[key]}</a>'
            case doc.Styled(text, style):
                return f"<{_TAGS[style]}>{literal(text)}</{_TAGS[style]}>"

    def block(self, block: doc.Block) -> str:
        match block:
            case doc.Heading(text, ""):
                return f"<h2>{self.text(text)}</h2>"
            case doc.Heading(text, key):
                return f'<h2 id="{key}">{self.numbers[key]}&ensp;{self.text(text)}</h2>'
            case doc.Paragraph(text, style, label):
                above = f"<h3>{self.text(label)}</h3>\n" if label else ""
                return f'{above}<p class="{style}">{self.text(text)}</p>'
            case doc.Bullets(items):
                return "\n".join(["<ul>", *(f"<li>{self.text(item)}</li>" for item in items), "</ul>"])
            case doc.Equation(tex, key):
                formula = f'<math display="block">{mathml(parse(tex))}</math>'
                return f'<div class="equation" id="{key}">{formula}<span>({self.numbers[key]})</span></div>'
            case doc.Facts(rows):
                pairs = (f"<dt>{self.text(label)}</dt><dd>{self.text(value)}</dd>" for label, value in rows)
                return "\n".join(["<dl>", *pairs, "</dl>"])
            case doc.Table(key):
                parts = (
                    f"{self._caption(label, caption)}\n{self._table(part)}"
                    for label, caption, part in captioned_parts(block, self.numbers[key])
                )
                return self._figure(key, "\n".join(parts), block.note)
            case doc.Figure(key, caption, plots, note):
                heading = self._caption(f"Figure {self.numbers[key]}.", caption)
                return self._figure(key, f"{heading}\n{to_svg(chart(plots))}", note)

    def _caption(self, label: str, caption: str) -> str:
        return f'<p class="caption"><strong>{label}</strong> {self.text(caption)}</p>'

    def _figure(self, key: str, content: str, note: doc.Text) -> str:
        below = f"\n<figcaption>{self.text(note)}</figcaption>" if note else ""
        return f'<figure id="{key}">\n{content}{below}\n</figure>'

    def _table(self, table: doc.Table) -> str:
        def row(cells: Sequence[doc.Text], tag: str = "td") -> str:
            if len(cells) == 1:
                return f'<tr><td class="panel" colspan="{len(table.columns)}">{self.text(cells[0])}</td></tr>'
            opened = (f'<{tag} class="figures">' if column.figures else f"<{tag}>" for column in table.columns)
            return f"<tr>{''.join(f'{o}{self.text(cell)}</{tag}>' for o, cell in zip(opened, cells, strict=True))}</tr>"

        groups = "".join(
            f'<th colspan="{count}" class="{"group" if group else ""}">{self.text(group)}</th>'
            for group, count in spans(table)
        )
        head = [f"<tr>{groups}</tr>"] if groups else []
        head.append(row([column.heading for column in table.columns], "th"))
        foot = ['<tbody class="footer">', *map(row, table.footer), "</tbody>"] if table.footer else []
        body = ["<thead>", *head, "</thead>", "<tbody>", *map(row, table.rows), "</tbody>", *foot]
        return "\n".join(['<div class="scroll"><table>', *body, "</table></div>"])
