"""Select-multiple questions: several answers in one cell, and cells such as 1,3 that may be that or a number."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cubenb.data.meaning.cells import tidied
from cubenb.data.meaning.levels import category_levels, in_order, level_key
from cubenb.data.meaning.numbers import read_numbers
from cubenb.errors import first_few

# The levels of such a column are its combinations of answers. Saved studies hold them, so this never changes.
BETWEEN = "; "

_SEPARATORS = (r"[;|\n]", r",(?![^(]*\))", r"\s+")  # strongest first; a comma in brackets is part of an answer
_CODES = re.compile(r"[-0-9.,;|\s]+")
_CODE = r"(?:0|[1-9][0-9]{0,3}|-[6-9]{2,3})"
_LISTS = {",": re.compile(rf"{_CODE}(?:, ?{_CODE})*"), " ": re.compile(rf"{_CODE}(?: {_CODE})*")}
_FEW = 12  # combinations: too few to expect a code to come again


def combinations(
    texts: Sequence[str], counts: Sequence[int], labels: Mapping[str, str]
) -> tuple[list[int], tuple[str, ...]]:
    """Each text's combination of answers, and their names. The order of the answers in a cell plays no part."""
    cells = _split(texts)
    uses: Counter[str] = Counter()
    for answers, count in zip(cells, counts, strict=True):
        uses.update(dict.fromkeys(answers, count))
    places, names = category_levels(list(uses), list(uses.values()), labels)
    place_of = dict(zip(uses, places, strict=True))
    chosen = [tuple(sorted({place_of[answer] for answer in answers})) for answers in cells]
    level_of = {combination: level for level, combination in enumerate(sorted(set(chosen)))}
    levels = tuple(BETWEEN.join(names[place].replace(";", ",") for place in each) for each in level_of)
    return [level_of[combination] for combination in chosen], levels


def answers_in(levels: Sequence[str]) -> dict[str, list[int]]:
    """Each answer, and the combinations that hold it."""
    found: dict[str, list[int]] = {}
    for place, level in enumerate(levels):
        for answer in filter(None, level.split(BETWEEN)):
            found.setdefault(answer, []).append(place)
    by_key = {level_key(answer): answer for answer in found}
    return {by_key[key]: found[by_key[key]] for key in in_order(by_key)}


def look_like_combinations(levels: Sequence[str]) -> bool:
    """Whether a category's levels are mostly made up of one another, as 'maize', 'beans' and 'maize beans' are."""
    cells = _split(levels[:500])
    alone = {level_key(answers[0]) for answers in cells if len(answers) == 1}
    several = [answers for answers in cells if len(answers) > 1]
    made_up = sum(alone.issuperset(map(level_key, answers)) or all(map(str.isdecimal, answers)) for answers in several)
    return made_up > 1 and 2 * made_up > len(several)


def mark_between_codes(texts: Sequence[str]) -> str:
    """The comma or space of a column whose different texts look as much like lists of codes as like numbers."""
    for mark, pattern in _LISTS.items():
        if all(map(pattern.fullmatch, texts)):
            cells = [[int(code) for code in text.split(mark)] for text in texts]
            return mark if _could_be_codes(cells, mark) else ""
    return ""


def is_in_doubt(texts: Sequence[str], mark: str, decimal: str | None) -> bool:
    """Whether such texts would pass for numbers, though the option `decimal` does not say that they are."""
    numbers = read_numbers(texts, decimal)
    if numbers.problem or np.isnan(numbers.values).any():
        return False
    return decimal is None or (mark == "," and numbers.decimal not in ("", decimal))


def unclear_answers(name: str, texts: Sequence[str], mark: str) -> str:
    """What to say, after the column's name, of such texts."""
    shown = first_few(sorted(text for text in texts if mark in text), 3)
    meaning = "the comma is a decimal mark" if mark == "," else "the space separates thousands"
    return (
        f"holds {shown}, which could be numbers, or several answers to one question. If they are answers, read the "
        f'table with kinds={{"{name}": "multiple"}}. If {meaning}, read it with '
        f'decimal="{"," if mark == "," else "."}".'
    )


def _split(texts: Sequence[str]) -> list[list[str]]:
    """At the strongest separator in the column. A weaker one counts only between known answers: 'sweet potato'."""
    used = [separator for separator in _SEPARATORS if any(re.search(separator, text) for text in texts)]
    cells = [[text] for text in texts]
    for rank, separator in enumerate(used):
        known = {level_key(answer) for answers in cells for answer in answers}
        for answers in cells:
            whole, answers[:] = list(answers), []
            for answer in whole:
                parts = [part for part in map(tidied, re.split(separator, answer)) if part]
                apart = rank == 0 or _CODES.fullmatch(answer) or known.issuperset(map(level_key, parts))
                answers += parts if apart else [answer]
    return cells


def _could_be_codes(cells: list[list[int]], mark: str) -> bool:
    lists = [cell for cell in cells if len(cell) > 1]
    alone = {cell[0] for cell in cells if len(cell) == 1}
    if not lists or any(len(set(cell)) < len(cell) for cell in lists):
        return False
    firsts, later = [cell[0] for cell in lists], [code for cell in lists for code in cell[1:]]
    if 0 in (*firsts, *later) and 0 not in alone:
        return False
    # Codes come again in other places, where the two ends of a number have nothing to do with each other.
    reused = _share(later, alone.union(firsts))
    if min(reused, _share(firsts, alone.union(later))) >= 0.5:
        return True
    if any(cell != sorted(cell) for cell in lists) or (len(lists) > _FEW and reused < 0.25):
        return False
    if mark == ",":
        halves = len(later) > 1 and set(later) == {5}
        fixed_decimals = not alone and min(later) > max(9, 2 * max(firsts))  # heights: 1,65 and 1,72
        return not (halves or fixed_decimals)
    round_amounts = all(code % 10 == 0 for code in later)
    return not round_amounts and any(len(str(code)) == len(str(max(firsts))) for code in alone or later)


def _share(codes: Sequence[int], among: Iterable[int]) -> float:
    return sum(map(set(among).__contains__, codes)) / len(codes)
