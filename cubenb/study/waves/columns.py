"""A study's column, continued by a wave's. The two files may spell, code and label the same answers differently."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cubenb.arrays import Floats
from cubenb.data.meaning.answers import BETWEEN
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.data.meaning.levels import in_order, level_key, yes_or_no
from cubenb.data.provenance import Provenance, provenance_of, with_provenance
from cubenb.errors import CubenbError, caution, first_few
from cubenb.notes import private_note

_ZERO_ONE = ("0", "1")


def continued(old: Column, source: Provenance, newcomers: pd.DataFrame) -> Column:
    """The earlier values, and then the newcomers'. `source` is how the study's own data was read.

    A kind changes only where the earlier rows had too few values to tell, and their terms are the same either way.
    """
    table = _read_like(old, source, newcomers)
    if old.kind == "number" and np.isnan(old.values).all():
        new = interpret(table, old.name)
        return replace(new, name=old.name, values=np.append(old.values, new.values))
    if old.kind == "multiple":
        return _with_answers(old, table)
    if old.kind == "binary" and old.levels == _ZERO_ONE and (numbers := _other_numbers(old.name, table)) is not None:
        return replace(old, kind="number", levels=(), values=np.append(old.values, numbers))
    if old.kind in ("binary", "category"):
        return _with_levels(old, interpret(table, old.name, "category"))
    return replace(old, values=np.append(old.values, interpret(table, old.name, old.kind).values))


def without_zeros(text: str) -> str:
    """What 007 and 7 share."""
    return text.lstrip("0") or "0" if text.isdecimal() else text


def _read_like(old: Column, source: Provenance, newcomers: pd.DataFrame) -> pd.DataFrame:
    name, own = find_column(newcomers, old.name), provenance_of(newcomers)
    labels = source.value_labels.get(old.name, {}) | own.value_labels.get(str(name), {})
    if old.name not in source.value_labels and old.levels and all(map(str.isdecimal, old.levels)):
        labels = {}  # the study knows only the codes
    options = {key: value for key, value in source.read_options.items() if key in ("decimal", "date_order")}
    known = {str(name): _told_apart(labels, old)} if labels else {}
    return with_provenance(newcomers[[name]], replace(own, value_labels=known, read_options=options | own.read_options))


def _told_apart(labels: Mapping[str, str], old: Column) -> dict[str, str]:
    """Two villages may share a name. Each file then adds their codes, but only if it holds both."""
    uses, known = Counter(map(level_key, labels.values())), set(map(level_key, old.levels))
    return {
        code: f"{label} ({code})" if uses[level_key(label)] > 1 and level_key(label) not in known else label
        for code, label in labels.items()
    }


def _other_numbers(name: str, table: pd.DataFrame) -> Floats | None:
    """The column, if it shows that one which has so far held only 0 and 1 is a count or a measure."""
    try:
        new = interpret(table, name)
    except CubenbError:
        return None
    return new.values if new.kind == "number" and np.nan_to_num(new.values * (1 - new.values)).any() else None


def _with_levels(old: Column, new: Column) -> Column:
    by_key = {level_key(level): level for level in old.levels}
    unpadded = Counter(map(without_zeros, old.levels))
    by_number = {without_zeros(level): level for level in old.levels if unpadded[without_zeros(level)] == 1}
    answers, given = yes_or_no(old.levels), yes_or_no(new.levels)
    by_answer = dict(zip(answers, old.levels, strict=True)) if answers and given else {}
    names = [
        by_key.get(level_key(level)) or by_number.get(without_zeros(level)) or by_answer.get(answer, level)
        for level, answer in zip(new.levels, given or [-1] * len(new.levels), strict=True)
    ]
    return _merged(old, new, names)


def _with_answers(old: Column, table: pd.DataFrame) -> Column:
    new = interpret(table, old.name, "multiple")
    spelled = {level_key(answer): answer for answer in old.answers}
    if any(len(answer.replace(",", " ").split()) > 1 for answer in old.answers) and set(
        map(level_key, new.answers)
    ) - set(spelled):
        # A few rows cannot show that 'sweet potato' is one answer. Beside the earlier ones, they can.
        cells = pd.DataFrame({old.name: [*table.iloc[:, 0].tolist(), f"{BETWEEN.join(old.answers)};"]}, dtype=object)
        both = interpret(with_provenance(cells, provenance_of(table)), old.name, "multiple")
        new = replace(both, values=both.values[:-1])
    combinations = {frozenset(map(level_key, level.split(BETWEEN))): level for level in old.levels}
    names = []
    for level in new.levels:
        answers = {level_key(answer): answer for answer in level.split(BETWEEN)}
        respelled = BETWEEN.join(spelled.get(key, answer) for key, answer in answers.items())
        names.append(combinations.get(frozenset(answers), respelled))
    return _merged(old, new, names)


def _merged(old: Column, new: Column, names: list[str]) -> Column:
    """`names` are the new levels as the study spells them."""
    used = {names[int(level)] for level in np.unique(new.values[~np.isnan(new.values)])}
    levels, kind = old.levels, old.kind
    if added := used - set(levels):
        by_key = {level_key(level): level for level in (*levels, *added)}
        levels, kind = tuple(by_key[key] for key in in_order(by_key)), "category" if kind == "binary" else kind
        if old.kind == "binary":
            caution(
                private_note(
                    "reading",
                    f"'{old.name}' has so far held {first_few(old.levels)}. This wave adds {first_few(sorted(added))}, "
                    "so it is now a category. If that is a mistake, correct the file before you save the wave.",
                    old.name,
                )
            )
    place = {level: float(index) for index, level in enumerate(levels)}

    def recoded(values: Floats, spelled: tuple[str, ...] | list[str]) -> Floats:
        places = np.array([*(place.get(level, np.nan) for level in spelled), np.nan])
        return places[np.nan_to_num(values, nan=-1).astype(np.int64)]

    values = np.append(recoded(old.values, old.levels), recoded(new.values, names))
    return Column(old.name, old.label, kind, values, levels)
