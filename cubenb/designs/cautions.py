"""What a researcher should hear before drawing: a design that asks too much, or a column that is not what it seems."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.answers import look_like_combinations
from cubenb.data.meaning.columns import Column
from cubenb.errors import first_few
from cubenb.notes import Kind, Note, private_note, public_note

_RARE_ROWS = 5
_RARE_SHARE = 0.05
_FEWEST_IDS = 10
_ID_NAME = re.compile(r"(id|code)$|^id[_. -]", re.IGNORECASE)
_ORDINARY_WORD = re.compile(
    r"(aid|valid|covid|grid|kid|solid|liquid|fluid|rapid|acid|humid|hybrid|lipid|(ster|thyr|typh|opi|andr)oid|morbid|(\b|_)(a?rid|[bdm]id))$",
    re.IGNORECASE,
)
# Surveys code "refused", "don't know" and "not asked" as 99, 98, 97, 888, −9999 and the like.
_LONG_CODES = [
    code
    for ones in (11, 111, 1_111, 11_111, 111_111, 1_111_111, 11_111_111)
    for code in (9 * ones, 9 * ones - 1, 9 * ones - 2, 9 * ones - 3, 8 * ones, 7 * ones, 6 * ones)
]
_MISSING_CODES = np.array([-1, -7, -8, -9, *_LONG_CODES, *(-code for code in _LONG_CODES)], np.float64)


def design_cautions(
    columns: Sequence[Column],
    *,
    unit_count: int,
    smallest_arm: float,
    constraint_count: int,
    stratum_count: int,
    clustered: bool,
) -> list[Note]:
    """Cautions about the covariates in `columns` and the design's size. `smallest_arm` is its expected unit count."""
    units = "clusters" if clustered else "units"
    found: list[Note | None] = [
        public_note("design", _too_many_constraints(constraint_count, unit_count, smallest_arm, units)),
        public_note("design", _too_many_strata(stratum_count, unit_count, units)),
    ]
    for column in columns:
        observed = column.values[~np.isnan(column.values)]
        if len(observed) == 0:
            continue
        if column.kind == "number":
            like_an_id = public_note("covariates", _number_like_an_id(column.name, observed), column.name)
            found.append(like_an_id or codes_for_missing(column.name, observed))
        elif column.kind == "multiple":
            counts = np.array([np.nansum(column.indicator(answer)) for answer in column.answers], np.int64)
            found.append(private_note("covariates", _rare(column, counts, len(observed), "answer"), column.name))
        elif column.kind == "category" and look_like_combinations(column.levels):
            found.append(public_note("covariates", _several_answers(column.name), column.name))
        elif column.kind in ("category", "binary"):
            found.append(private_note("covariates", _thin_levels(column, observed), column.name))
    return [note for note in found if note]


def _too_many_constraints(constraint_count: int, unit_count: int, smallest_arm: float, units: str) -> str:
    if constraint_count <= 1 or 2 * constraint_count <= smallest_arm:
        return ""
    consequence = (
        "They cannot all be balanced, and standard errors will be conservative, because an arm that small cannot show "
        "how much the covariates explain."
        if constraint_count >= smallest_arm
        else "With so few, balance will be loose, and confidence intervals less reliable."
    )
    return (
        f"The design has {constraint_count:,} balancing constraints for {unit_count:,} {units}, with about "
        f"{round(smallest_arm):,} in the smallest arm. {consequence} Keep the covariates that best predict the "
        "outcome; each numeric covariate, level of a category, square and interaction is one balancing constraint."
    )


def _too_many_strata(stratum_count: int, unit_count: int, units: str) -> str:
    if stratum_count <= 1 or 2 * stratum_count <= unit_count:
        return ""
    return (
        f"There are {stratum_count:,} strata for {unit_count:,} {units}, so some hold only one, and within those the "
        "arms cannot be compared. Stratify on fewer or coarser columns, and balance the others as covariates."
    )


def _thin_levels(column: Column, observed: Floats) -> str:
    counts = np.bincount(observed.astype(np.int64), minlength=len(column.levels))
    used = np.count_nonzero(counts)
    if used >= _FEWEST_IDS and 2 * used > len(observed):
        return (
            f"'{column.name}' has {used:,} different values in {len(observed):,} rows, so it looks like an ID or free "
            "text, not a category. Leave it out of the covariates, or group its values."
        )
    return _rare(column, counts, len(observed), "level")


def _several_answers(name: str) -> str:
    return (
        f"'{name}' seems to hold several answers in a cell, but each combination is balanced as a category of its own. "
        f'To balance each answer, say kinds={{"{name}": "multiple"}}.'
    )


def _rare(column: Column, counts: Ints, rows: int, noun: str) -> str:
    used = np.count_nonzero(counts)
    is_rare = (counts > 0) & (counts < _RARE_ROWS) & (counts <= max(1, _RARE_SHARE * rows))
    rare = list(compress(column.answers, is_rare))
    if used < 2 or not rare:
        return ""
    advice = f"Check for typing slips, or merge rare {noun}s." if used > 2 else "Consider leaving the column out."
    return (
        f"'{column.name}' has {f'a rare {noun}' if len(rare) == 1 else f'{len(rare):,} rare {noun}s'}, in fewer than "
        f"{_RARE_ROWS} rows{'' if len(rare) == 1 else ' each'}: {first_few(rare)}. So few rows cannot be spread evenly "
        f"over the arms. {advice}"
    )


def _number_like_an_id(name: str, observed: Floats) -> str:
    if not _ID_NAME.search(name) or _ORDINARY_WORD.search(name) or (observed != np.floor(observed)).any():
        return ""
    distinct = len(np.unique(observed))
    if distinct <= 2:
        return ""
    advice = "Leave it out of the covariates."
    if 2 * distinct <= len(observed):
        advice = f"If it names groups, say kinds={{{name!r}: 'category'}}."
    return f"'{name}' looks like an ID or a code, but is balanced as a quantity, on its mean. {advice}"


def codes_for_missing(name: str, observed: Floats, kind: Kind = "covariates") -> Note | None:
    """A caution if values such as −99 look like codes for no answer."""
    if not np.isin(observed[observed == np.rint(observed)], _MISSING_CODES).any():  # spares most columns a sort
        return None
    values, counts = np.unique(observed, return_counts=True)
    is_code = np.isin(values, _MISSING_CODES)
    if is_code.all():
        return None
    others = values[~is_code]
    usual_count = counts[~is_code & (values != 0)].max(initial=1)
    suspects = {
        int(code): int(count)
        for code, count in zip(values[is_code], counts[is_code], strict=True)
        if _stands_apart(code, count, others[0], others[-1]) or _piles_up(code, count, usual_count)
    }
    if not suspects:
        return None
    rows = sum(suspects.values())
    found = f"'{name}' has {first_few(suspects)} in {rows:,} {'row' if rows == 1 else 'rows'}"
    extremes = f", while its other values run from {others[0]:,.10g} to {others[-1]:,.10g}"
    advice = (
        f". If that is a code for a missing answer, read the file with missing={list(suspects)}: as they stand, they "
        f"are {'averaged' if kind == 'outcome' else 'balanced'} as real values."
    )
    return private_note(kind, found + extremes + advice, name, without_data=found + advice)


def _stands_apart(code: float, count: int, low: float, high: float) -> bool:
    if code == -1:  # also the honest end of many scales, such as −1, 0, 1
        return low >= 1 and high > 5
    if code < 0 <= low:
        return True
    gap = max(low - code, code - high)
    if abs(code) < 10 or low > code > 0:
        return False
    return gap > high - low or (count >= 3 and gap > (high - low) / 4)


def _piles_up(code: float, count: int, usual_count: int) -> bool:
    """A code among real values, such as −99 in profits, shows only by how often it comes."""
    return (code < -10 or code > 100) and count >= 5 and count > 3 * usual_count
