"""A list for the field team: a row for each participant or cluster, with the columns that the team asks for."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cubenb.arrays import Bools, Ints
from cubenb.data.meaning.cells import Texts, cell_text, tidied
from cubenb.data.meaning.columns import find_column
from cubenb.data.provenance import provenance_of
from cubenb.data.reader import read_table
from cubenb.designs.arms import probability_columns
from cubenb.designs.checked import WAVE_COLUMN
from cubenb.designs.design import Assignment, Design
from cubenb.designs.grouping import by_first_appearance, order_by_id
from cubenb.errors import CubenbError, caution, collect_cautions, first_few
from cubenb.notes import public_note
from cubenb.study.baseline import Baseline, match_baseline
from cubenb.study.lists.cells import are_numerals, as_typed, with_labels_shown
from cubenb.study.lists.masking import arm_letters, caution_on_leaks, require_discreet
from cubenb.study.lists.merged import LABELS, free_names
from cubenb.study.lists.table import group_columns, group_headings

_MEMBERS = "members"


@dataclass(frozen=True, eq=False)
class FieldList:
    table: pd.DataFrame  # its index is each line's row in the design
    id_names: Sequence[str]  # the columns that name a line
    labels: dict[str, str]
    value_labels: dict[str, dict[str, str]]


def field_list(
    assignment: Assignment,
    suffix: str,
    *,
    by: str,
    baseline: Baseline | None,
    columns: Sequence[str],
    masked: bool,
    coded: bool,
    rows: Bools | None,
) -> FieldList:
    """`coded` keeps labelled categories as their codes. `rows` picks some of the design's."""
    design, source = assignment.design, provenance_of(assignment.design.data)
    arms, ids, groups = _arms(assignment, masked), _ids(assignment, suffix), _groups(assignment, suffix, coded)
    if masked:
        groups = groups.drop(columns=probability_columns(design.options), errors="ignore")
    cluster = _cluster_heading(design) if by == "cluster" else None
    shown = {*design.id_columns, *group_headings(design)} if cluster is None else {design.cluster, *design.strata}
    carried = _carried(design, baseline, columns, shown, rows)
    given = provenance_of(carried)
    for name in carried.columns if masked else ():
        require_discreet(assignment, name, carried[name], rows)
    if WAVE_COLUMN in map(str.casefold, carried.columns) and design.wave_count > 1:
        groups = groups.rename(columns={WAVE_COLUMN: f"assigned_{WAVE_COLUMN}"})
    names = free_names([*carried.columns])
    carried = carried if coded else with_labels_shown(carried, given.value_labels)
    table = pd.concat([ids, arms.rename(columns=names), groups, carried], axis=1)
    if masked:  # the file's own order may follow the arms
        table = table.iloc[design.order]
    if rows is not None:
        table = table[rows[table.index]]
    id_names: Sequence[str] = design.id_names
    if cluster is not None:
        members = [heading for name, heading in zip(design.id_columns, id_names, strict=False) if name not in shown]
        table = _by_cluster(
            design, table.drop(columns=members if design.id else list(id_names)), cluster, carried.columns
        )
        id_names = [cluster]
    labels = source.labels | given.labels | {names[name]: LABELS[name] for name in arms.columns}
    codes = {names["arm_code"]: {str(code): arm for code, arm in enumerate(design.arms)}}
    return FieldList(table, id_names, labels, source.value_labels | given.value_labels | codes)


def for_printing(listed: FieldList, design: Design) -> tuple[FieldList, Ints]:
    """The list sorted by stratum and cluster, and a number for each run of lines that belong together."""
    names = [*design.strata, *filter(None, [design.cluster])]
    keys = [design.column(name).values[listed.table.index] for name in names]
    if not keys:
        return listed, np.zeros(len(listed.table), np.int64)
    by_id = [by_first_appearance(part, order_by_id(part))[listed.table.index] for part in design.id_parts]
    order = np.lexsort([*keys, *by_id][::-1])
    runs = keys[:-1] if design.cluster and len(np.unique(keys[-1])) == len(order) else keys
    starts = np.any([np.zeros(len(order)), *(np.diff(key[order], prepend=-1) for key in runs)], axis=0)
    return replace(listed, table=listed.table.iloc[order]), np.cumsum(starts)


def _arms(assignment: Assignment, masked: bool) -> pd.DataFrame:
    if not masked:
        return assignment.table[list(LABELS)]
    caution_on_leaks(assignment)
    return pd.DataFrame({"arm": np.array(arm_letters(assignment), dtype=object)[assignment.arm_codes]})


def _ids(assignment: Assignment, suffix: str) -> pd.DataFrame:
    design, table = assignment.design, assignment.table
    parts = zip(design.id_names, design.id_parts, strict=True)
    return pd.DataFrame({name: as_typed(table[name], texts, suffix) for name, texts in parts})


def _groups(assignment: Assignment, suffix: str, coded: bool) -> pd.DataFrame:
    design = assignment.design
    sources = {heading: name for name, heading in group_headings(design).items()}
    table = pd.DataFrame(index=pd.RangeIndex(design.n))
    for heading, texts in group_columns(assignment).items():
        cells = _codes(design, sources[heading], texts) if coded and heading in sources else None
        table[heading] = as_typed(pd.Series(texts, dtype=object), texts, suffix) if cells is None else cells
    return table


def _codes(design: Design, name: str, levels: Texts) -> pd.Series:
    """A cluster or stratum as the baseline stored it, since Stata will not merge text into numbers."""
    source = provenance_of(design.data)
    if name not in source.settled:
        return pd.Series(design.data[name].array)
    labelled = [(tidied(label), code) for code, label in source.value_labels.get(name, {}).items()]
    code_of = {level: code for label, code in labelled for level in (label, f"{label} ({code})")}
    codes = np.array([code_of.get(level, level) for level in levels], dtype=object)
    return pd.to_numeric(pd.Series(codes)) if labelled or are_numerals(codes) else pd.Series(codes, dtype=object)


def _carried(
    design: Design, baseline: Baseline | None, columns: Sequence[str], shown: Collection[object], wanted: Bools | None
) -> pd.DataFrame:
    """The chosen columns in the design's row order, without those that the list shows anyway."""
    table, rows = design.data, np.arange(design.n)
    if baseline is not None:
        matched = match_baseline(design, baseline)
        matched.require_everyone(wanted)
        table, rows = matched.table, matched.rows
    try:
        names = [name for name in dict.fromkeys(find_column(table, name) for name in columns) if str(name) not in shown]
    except CubenbError as refusal:
        advice = " A study keeps only the columns that it uses, so give the original file with baseline=."
        raise CubenbError(f"{refusal}{advice if baseline is None else ''}") from None
    source = provenance_of(table)
    if respelled := [name for name in names if source.respelled.get(str(name), 0) is None]:
        if isinstance(baseline, str | os.PathLike):  # a telephone number is no amount
            kept = [*source.read_options.get("text_columns", ()), *respelled]
            with collect_cautions():
                table = read_table(baseline, **{**source.read_options, "text_columns": kept})
        else:
            said = (
                f"The list writes {first_few(respelled)} as plain numbers or dates, not as they were typed. To keep "
                f'them as typed, read the table with text_columns=["{respelled[0]}"].'
            )
            caution(public_note("export", said))
    return table[names].iloc[rows].reset_index(drop=True).rename(columns=str)


def _cluster_heading(design: Design) -> str:
    if design.cluster is None:
        raise CubenbError('The design has no clusters, so a list cannot have a row for each. Leave out by="cluster".')
    return (dict(zip(design.id_columns, design.id_names, strict=False)) | group_headings(design))[design.cluster]


def _by_cluster(design: Design, table: pd.DataFrame, cluster: str, carried: pd.Index) -> pd.DataFrame:
    units = design.unit_of_row[table.index]
    for name in carried:
        texts = pd.Series(list(map(cell_text, table[name])), dtype=object)
        table[name] = table[name].mask((texts == "").to_numpy())
        if (mixed := texts[texts != ""].groupby(units[texts != ""]).nunique() > 1).any():
            offenders = table[cluster].groupby(units).first()[mixed.index[mixed]]
            raise CubenbError(
                f"The column '{name}' differs between members of the clusters {first_few(offenders)}, so it cannot go "
                "in a list of clusters. Leave it out, or list the rows."
            )
    clusters, count = table.groupby(units, sort=False), _MEMBERS
    while count in map(str.casefold, table.columns):
        count = f"assigned_{count}"
    others = [name for name in table.columns if name != cluster and name not in carried]
    lines = clusters.first().assign(**{count: clusters.size()})[[cluster, *others, count, *carried]]
    return lines.set_axis(table.index.to_series().groupby(units, sort=False).first().to_numpy())
