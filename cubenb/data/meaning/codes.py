"""Value labels: which columns they make categories, and which codes they mark as missing."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from cubenb.data.meaning.cells import folded, number_text
from cubenb.errors import first_few

_MISSING_LABEL = re.compile(
    r"\b(?:missing|refus\w*|declined?|(?:do|does|did) ?n[o'’]?t (?:know|remember|answer|respond)|dk|dnk|n/?a|unknown"
    r"|not (?:applicable|available|asked|answered|ascertained|known|stated|reported|recorded|sure|in universe)|niu"
    r"|no (?:answer|response|data)|non-? ?response|inapplicable|skip(?:ped)?|prefer not|can(?:no|['’])?t say"
    r"|no sabe|no responde|no aplica|ne sait pas|nsp|manquant\w*|não sabe|weiß nicht|keine angabe)\b"
)
_SENTINEL = re.compile(r"9+[5-9]|8{2,}|7{2,}|6{3,}")


def means_missing(label: str) -> bool:
    """Whether a value label says that there is no answer."""
    return _MISSING_LABEL.search(folded(label)) is not None


def missing_among_codes(codes: list[str], labels: dict[str, str]) -> set[str]:
    """The codes of a labelled column that are no answer, for when it is used as a number."""
    far = {
        code for code in codes if _SENTINEL.fullmatch(code.lstrip("-")) and not re.search(r"\d", labels.get(code, "0"))
    }
    apart = far if all(re.fullmatch(r"-?[1-5]?[0-9]", code) for code in set(codes) - far) else set()
    return {code for code in codes if code in labels and (means_missing(labels[code]) or code in apart)}


def apply_value_labels(
    cells: pd.Series, labels: dict[str, str], name: str, not_missing: Collection[str]
) -> tuple[pd.Series, str]:
    """Labelled codes become a pandas category, which outlasts a merge; a number loses its missing codes.

    Also returns a sentence on any code that became a gap.
    """
    texts = {value: number_text(float(value)) for value in cells.dropna().unique().tolist()}
    labelled = {value: labels[text] for value, text in texts.items() if labels.get(text, text).strip() != text}
    bare = [value for value in texts if value not in labelled]
    missing = [value for value, label in labelled.items() if means_missing(label) or _stands_apart(value, label, bare)]
    if not labelled or set(texts) <= {0, 1}:
        return cells, ""
    if len(labelled) - len(missing) >= max(len(bare), 1):
        return cells.astype(pd.CategoricalDtype(sorted(_whole_if_possible(list(texts))), ordered=True)), ""
    missing = [value for value in missing if texts[value] not in not_missing]
    if not missing:
        return cells, ""
    listed = first_few(f"{texts[value]} = {labelled[value]}" for value in sorted(missing))
    return cells.mask(cells.isin(missing)), (
        f"Column '{name}' is a number, and its labels {listed} were taken to mark missing values. "
        "The option not_missing= keeps a code."
    )


def _stands_apart(value: float, label: str, bare: list[float]) -> bool:
    """A code such as -99 or 999 outside the answers' range, unless its label is a top code such as '99 or more'."""
    if not bare or re.search(r"\d", label):
        return False
    if value < 0 <= min(bare):
        return value < -1 or len(bare) > 2  # -1, 0, 1 is a scale
    return value > 1.1 * max(bare) and _SENTINEL.fullmatch(number_text(float(value))) is not None


def _whole_if_possible(values: list[float]) -> list[float] | list[int]:
    return [int(value) for value in values] if all(np.mod(values, 1) == 0) else values
