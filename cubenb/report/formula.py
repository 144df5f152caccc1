r"""Read the small part of TeX that our equations use, so that each is written once for all formats.

It knows groups, scripts, \frac, parentheses, \hat, \text, \left and \right, and the symbols below. \sum takes the
group after its limits as its body, because Word must be told where a sum ends.
"""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Symbol:
    text: str
    kind: Literal["variable", "number", "operator", "word", "space"]


@dataclass(frozen=True)
class Row:
    items: tuple["Node", ...]


@dataclass(frozen=True)
class Fraction:
    above: "Node"
    below: "Node"


@dataclass(frozen=True)
class Scripts:
    base: "Node"
    below: "Node | None"
    above: "Node | None"


@dataclass(frozen=True)
class Sum:
    body: "Node"
    below: "Node | None"
    above: "Node | None"


@dataclass(frozen=True)
class Hat:
    base: "Node"


@dataclass(frozen=True)
class Fenced:
    left: str
    inside: "Node"
    right: str


Node: TypeAlias = Symbol | Row | Fraction | Scripts | Sum | Hat | Fenced

_VARIABLES = {
    "theta": "θ",
    "mu": "μ",
    "pi": "π",
    "varphi": "φ",
    "varepsilon": "ε",
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "lambda": "λ",
}
_SYMBOLS = {
    **{f"\\{name}": Symbol(text, "variable") for name, text in _VARIABLES.items()},
    **{text: Symbol(text, "operator") for text in "+=,./"},
    r"\Omega": Symbol("Ω", "word"),
    r"\in": Symbol("∈", "operator"),
    r"\quad": Symbol("\u2003", "space"),
    "-": Symbol("−", "operator"),
}
_TOKEN = re.compile(r"\\text\{[^{}]*\}|\\[A-Za-z]+|\S")


def parse(tex: str) -> Node:
    tokens = _TOKEN.findall(tex)[::-1]
    return _row(tokens, until=None)


def _row(tokens: list[str], until: str | None) -> Node:
    items: list[Node] = []
    while (token := tokens.pop() if tokens else None) != until:
        if token is None:
            raise ValueError(f"a formula lacks its {until}")
        base = None if token == r"\sum" else _atom(token, tokens)
        scripts = {}
        while tokens and tokens[-1] in ("_", "^"):
            place = tokens.pop()
            scripts[place] = _argument(tokens)
        below, above = scripts.get("_"), scripts.get("^")
        if base is None:
            items.append(Sum(_argument(tokens), below, above))
        else:
            items.append(Scripts(base, below, above) if scripts else base)
    return items[0] if len(items) == 1 else Row(tuple(items))


def _argument(tokens: list[str]) -> Node:
    return _atom(tokens.pop(), tokens)


def _atom(token: str, tokens: list[str]) -> Node:
    match token:
        case "{":
            return _row(tokens, until="}")
        case "(":
            return Fenced("(", _row(tokens, until=")"), ")")
        case r"\frac":
            return Fraction(_argument(tokens), _argument(tokens))
        case r"\hat":
            return Hat(_argument(tokens))
        case r"\left":
            return Fenced(tokens.pop(), _row(tokens, until=r"\right"), tokens.pop())
    if token.startswith(r"\text{"):
        return Symbol(token.removeprefix(r"\text{").removesuffix("}"), "word")
    if token.isalnum():
        return Symbol(token, "number" if token.isdigit() else "variable")
    if token not in _SYMBOLS:
        raise ValueError(f"a formula cannot hold {token}")
    return _SYMBOLS[token]
