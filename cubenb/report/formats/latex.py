"""A document as one LaTeX file: whole, or a fragment to input into a paper."""

from collections.abc import Sequence

from cubenb.errors import caution, first_few
from cubenb.notes import private_note
from cubenb.report import document as doc
from cubenb.report.formats.latex_text import Escaper
from cubenb.report.formats.pictures import tikz
from cubenb.report.layout import held_to_next, parts, shares, spans

_PACKAGES = r"\usepackage{amsmath, array, booktabs, longtable, tikz}"
_PREAMBLE = rf"""\documentclass[11pt, a4paper]{{article}}
\usepackage{{iftex}}
\ifPDFTeX
  \usepackage[T1]{{fontenc}}
  \usepackage{{lmodern}}
\fi
\usepackage[margin=2.4cm]{{geometry}}
{_PACKAGES}
\setlength{{\parindent}}{{0pt}}
\setlength{{\parskip}}{{6pt plus 1pt}}
\setlength{{\emergencystretch}}{{3em}}"""
_COMMANDS = {"emphasis": r"\emph", "strong": r"\textbf", "code": r"\texttt", "blank": r"\textcolor{red!70!black}"}
_PADDING = r"\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}\renewcommand{\arraystretch}{1.25}"


def render(document: doc.Document, *, fragment: bool = False) -> bytes:
    writer = _Writer()
    blocks = [writer.block(block) for block in document.blocks]
    if fragment:
        return writer.finished([_needs(_PACKAGES), *blocks])
    title = [
        r"\begin{center}",
        rf"{{\LARGE {writer.text(document.title)}\par}}\medskip",
        rf"{{\Large {writer.text(document.subtitle)}\par}}\medskip",
        *(rf"{writer.text(line)}\par" for line in document.byline),
        r"\end{center}",
    ]
    return writer.finished([_PREAMBLE, r"\begin{document}", "\n".join(title), *blocks, r"\end{document}"])


def render_table(table: doc.Table) -> bytes:
    """One table alone, to input into a paper."""
    writer = _Writer()
    return writer.finished([_needs(r"\usepackage{array, booktabs, longtable}"), writer.block(table)])


def _needs(packages: str) -> str:
    return f"% Input this file into a document whose preamble has:\n% \\usepackage[T1]{{fontenc}}\n% {packages}"


class _Writer:
    def __init__(self) -> None:
        self.escaped = Escaper()

    def finished(self, blocks: Sequence[str]) -> bytes:
        if self.escaped.unprintable:
            caution(
                private_note(
                    "export",
                    f"pdfLaTeX cannot print {first_few(sorted(self.escaped.unprintable))}, and will show each one's "
                    "code instead. Compile the file with LuaLaTeX or XeLaTeX, and choose a font that has them.",
                )
            )
        # An empty line before an equation would end its sentence's paragraph.
        source = "\n\n".join(blocks).replace("\n\n\\begin{equation}", "\n\\begin{equation}")
        return f"{source}\n".encode()

    def text(self, text: doc.Text) -> str:
        return "".join(map(self._inline, doc.inlines(text)))

    def _inline(self, piece: doc.Inline) -> str:
        match piece:
            case str():
                return r"\endgraf ".join(map(self.escaped, piece.split("\n")))
            case doc.Math(tex):
                return f"${tex}$"
            case doc.Ref(key):
                return rf"\ref{{cubenb:{key}}}"
            case doc.Styled(text, style):
                return f"{_COMMANDS[style]}{{{self.escaped(text)}}}"

    def block(self, block: doc.Block) -> str:
        match block:
            case doc.Heading(text, ""):
                return rf"\section*{{{self.text(text)}}}"
            case doc.Heading(text, key):
                return rf"\section{{{self.text(text)}}}\label{{cubenb:{key}}}"
            case doc.Paragraph(text, style, label):
                return self._paragraph(self.text(text), style, self.text(label))
            case doc.Bullets(items):
                return _environment("itemize", [rf"\item {self.text(item)}" for item in items])
            case doc.Equation(tex, key):
                return _environment("equation", [rf"{tex}\label{{cubenb:{key}}}"])
            case doc.Facts(rows):
                hanging = (
                    r"\noindent\hangindent=0.24\linewidth\hangafter=0 \llap{\makebox[0.24\linewidth][l]{\bfseries "
                )
                lines = [rf"{hanging}{self.text(label)}}}}}{self.text(value)}\par" for label, value in rows]
                return "\n".join([r"{\small\raggedright\setlength{\parskip}{3pt}", *lines, r"}\medskip"])
            case doc.Table():
                return "\n\n".join(self._table(part, first=not k) for k, part in enumerate(parts(block)))
            case doc.Figure(key, caption, plots, note):
                lines = [
                    rf"\centering\caption{{{self.text(caption)}}}\label{{cubenb:{key}}}\medskip",
                    *(tikz(plot, self.escaped, legend=not k) + r"\par\smallskip" for k, plot in enumerate(plots)),
                    rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {self.text(note)}}}",
                ]
                return _environment("figure", lines, "[!htbp]")

    def _paragraph(self, text: str, style: str, label: str) -> str:
        match style:
            case "notice":
                return rf"\noindent\fbox{{\parbox{{\dimexpr\linewidth-2\fboxsep-2\fboxrule}}{{\small {text}}}}}"
            case "reference":
                return rf"{{\small\noindent\hangindent=1.5em {text}\par}}"
            case "answer":
                # Without hyphens, which would be copied with the text.
                return (
                    rf"{{\raggedright\hyphenpenalty=10000 \interlinepenalty=2000 \textbf{{{label}}}\\*{{}}{text}\par}}"
                )
        return text

    def _table(self, table: doc.Table, *, first: bool) -> str:
        count = len(table.columns)

        def row(cells: Sequence[doc.Text], end: str = r"\\") -> str:
            if len(cells) == 1:
                width = r"p{\dimexpr\linewidth-2\tabcolsep}"
                return rf"\addlinespace[2pt]\multicolumn{{{count}}}{{{width}}}{{\itshape {self.text(cells[0])}}} \\*"
            return f"{' & '.join(map(self.text, cells))} {end}"

        head = [r"\toprule", *self._groups(table), row([column.heading for column in table.columns]), r"\midrule"]
        continued = r"\caption[]{(continued)} \\"
        caption = rf"\caption{{{self.text(table.caption)}}}\label{{cubenb:{table.key}}} \\" if first else continued
        ends = [r"\\*" if held else r"\\" for held in held_to_next(table)]
        body = [row(cells, end) for cells, end in zip(table.rows, ends, strict=True)]
        foot = [r"\midrule", *(row(cells, r"\\*") for cells in table.footer)] if table.footer else []
        foot.append(r"\bottomrule")
        if table.note:
            width = r"p{\dimexpr\linewidth-2\tabcolsep}"
            foot.append(rf"\multicolumn{{{count}}}{{{width}}}{{\scriptsize {self.text(table.note)}\endgraf}} \\")
        columns = "".join(
            _column(share, figures=column.figures) for share, column in zip(shares(table), table.columns, strict=True)
        )
        lines = [caption, *head, r"\endfirsthead", continued, *head, r"\endhead", *foot, r"\endlastfoot", *body]
        same_number = "" if first else r"\addtocounter{table}{-1}"
        return f"{{\\footnotesize{_PADDING}{same_number}\n{_environment('longtable', lines, f'{{{columns}}}')}}}"

    def _groups(self, table: doc.Table) -> list[str]:
        cells, rules, start = [], "", 1
        widths = shares(table)
        for group, count in spans(table):
            column = _column(sum(widths[start - 1 : start - 1 + count]), figures=True)
            cells.append(rf"\multicolumn{{{count}}}{{{column}}}{{{self.text(group)}}}")
            rules += rf"\cmidrule(lr){{{start}-{start + count - 1}}}" if group else ""
            start += count
        return [" & ".join(cells) + r" \\", rules] if cells else []


def _column(share: float, *, figures: bool) -> str:
    alignment = r"\centering" if figures else r"\raggedright"
    return rf">{{{alignment}\arraybackslash}}p{{\dimexpr{share - 0.0005:.4f}\linewidth-2\tabcolsep}}"


def _environment(name: str, lines: Sequence[str], arguments: str = "") -> str:
    return "\n".join([rf"\begin{{{name}}}{arguments}", *lines, rf"\end{{{name}}}"])
