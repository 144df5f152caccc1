"""Small pieces of HTML. A plain string is always escaped; only `Markup` passes as it is."""

import re
from base64 import b64encode
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Literal

from markupsafe import Markup, escape

from cubenb import display
from cubenb.charts.render import to_svg

if TYPE_CHECKING:
    import pandas as pd

    from cubenb.charts.style import Chart

Tone = Literal["good", "note", "caution", "problem"]

# Each tone has a sign of its own, so that none depends on colour.
_SIGNS = {"good": "✓", "note": "i", "caution": "!", "problem": "×"}
_FIGURE = re.compile(r"(?:[0-9.,+\-–<>%e∞×]| to )*")


def tag(element: str, /, *content: object, **attributes: object) -> Markup:
    """An element. `class_` and `data_key` become `class` and `data-key`; attributes that are None or False go."""
    written = Markup("").join(
        Markup(' {}="{}"').format(name.rstrip("_").replace("_", "-"), "" if value is True else value)
        for name, value in attributes.items()
        if value is not None and value is not False
    )
    if element in ("img", "input"):
        return Markup("<{}{}>").format(element, written)
    return Markup("<{0}{1}>{2}</{0}>").format(element, written, joined(content))


def joined(parts: Iterable[object]) -> Markup:
    return Markup("").join(escape(part) for part in parts if part is not None)


def hint(text: str) -> Markup:
    return tag("p", text, class_="cubenb-hint") if text else Markup("")


def message(tone: Tone, *content: object) -> Markup:
    """A sentence or two in a box; nothing if there is nothing to say."""
    if not any(content):
        return Markup("")
    sign = tag("span", _SIGNS[tone], class_="cubenb-sign", role="img", aria_label=tone)
    return tag("div", sign, tag("div", *content), class_=f"cubenb-message cubenb-{tone}")


def messages(tone: Tone, texts: Iterable[str]) -> Markup:
    """Several sentences in one box, each once."""
    return message(tone, *(tag("p", text) for text in dict.fromkeys(texts)))


def link(label: str, action: str, key: object = None, name: str | None = None) -> Markup:
    """A button that looks like a link, for a `Panel`'s action. `name` is read out in place of a vague label."""
    return tag("button", label, type="button", class_="cubenb-link", data_action=action, data_key=key, aria_label=name)


def ticks(title: str, options: Iterable[tuple[str, bool]], help: str = "") -> Markup:
    """Checkboxes for a `Panel`'s action "tick", whose key is the place of the one that changed."""
    boxes = (
        tag("label", tag("input", type="checkbox", checked=ticked, data_action="tick", data_key=place), text)
        for place, (text, ticked) in enumerate(options)
    )
    listed = tag("div", *boxes, class_="cubenb-ticks", role="group", aria_label=title)
    return tag("div", tag("b", title), listed, hint(help), class_="cubenb-field")


def folded(summary: str, *content: object) -> Markup:
    return tag("details", tag("summary", summary), *content)


def notes(summary: str, texts: Iterable[str]) -> Markup:
    """A result's notes, folded away."""
    return folded(summary, *map(hint, texts))


def figure(name: str, value: str, detail: str = "") -> Markup:
    """A headline number, for `figures`."""
    return tag("div", tag("span", name), tag("strong", value), tag("span", detail), class_="cubenb-figure")


def figures(*items: Markup) -> Markup:
    return tag("div", *items, class_="cubenb-figures")


def facts(pairs: Mapping[str, object]) -> Markup:
    """Names and values, without the empty ones."""
    return tag("dl", *(tag("dt", name) + tag("dd", value) for name, value in pairs.items() if value))


def scrolling(label: str, *content: object) -> Markup:
    return tag("div", *content, class_="cubenb-table", tabindex=0, role="region", aria_label=label)


def table(frame: "pd.DataFrame", label: str, headings: dict[str, str] | None = None) -> Markup:
    """A result's table: the columns named in `headings`, or all of them."""
    names = list(frame.columns) if headings is None else [name for name in headings if name in frame]
    head, columns = [], []
    for name in names:
        texts = [display.cell(value, str(name)) for value in frame[name]]
        style = "cubenb-number" if all(map(_FIGURE.fullmatch, texts)) else None
        head.append(tag("th", (headings or {}).get(name, name), class_=style, scope="col"))
        columns.append([tag("td", text, class_=style) for text in texts])
    rows = (tag("tr", *cells) for cells in zip(*columns, strict=True))
    return scrolling(label, tag("table", tag("thead", tag("tr", *head)), tag("tbody", *rows)))


def picture(chart: "Chart", description: str) -> Markup:
    source = "data:image/svg+xml;base64," + b64encode(to_svg(chart).encode()).decode()
    return tag("img", src=source, alt=description, class_="cubenb-chart")


def document(html: str, title: str) -> Markup:
    """A whole page, kept apart from JupyterLab's styles and scripts."""
    return tag("iframe", srcdoc=html, title=title, sandbox=True, class_="cubenb-document")
