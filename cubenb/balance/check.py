"""The balance check: one draw's differences between arms, set against those of complete randomization."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from cubenb.arrays import Floats, Ints
from cubenb.balance.draws import batches, chosen_draws, complete_randomization
from cubenb.balance.joint import JointTest, JointTests
from cubenb.balance.result import Balance
from cubenb.balance.statistics import ArmMeans, Measures, arm_means
from cubenb.balance.terms import Terms, balance_terms
from cubenb.balance.trials import summary_work
from cubenb.data.kinds import checked_kinds
from cubenb.data.meaning.columns import Column, find_column, interpret
from cubenb.data.meaning.kinds import with_kinds
from cubenb.designs.design import Assignment, Design
from cubenb.engine.seeds import checked_seed
from cubenb.errors import CubenbError, first_few
from cubenb.limits import MAX_CELLS
from cubenb.progress import Progress, track

__all__ = ["Balance", "JointTest", "check_balance"]

_WORK = 6e9


def check_balance(
    assignment: Assignment,
    *,
    extra: Sequence[str] = (),
    data: pd.DataFrame | None = None,
    kinds: Mapping[str, str] | None = None,
    draws: int | None = None,
    seed: int | None = 0,
    progress: Progress = False,
) -> Balance:
    """Compare every arm with every other on the design's covariates.

    Args:
        assignment: from `Design.randomize`, `load_study` or `existing_assignment`.
        extra: further baseline columns to check, which are marked as not balanced on.
        data: a table to take them from, joined by ID. A saved study keeps only the columns that it used.
        kinds: how to read the extra columns, as for `Design`.
        draws: complete randomizations to compare with. The default is 1,000, and down to 200 for large samples.
        seed: for those draws only.
        progress: True for a bar, or a function of (done, total).
    """
    if not isinstance(assignment, Assignment):
        raise CubenbError(
            f"check_balance needs an assignment, not a {type(assignment).__name__}. "
            "Draw one with design.randomize(), or use expected_balance(design) before the draw."
        )
    design = assignment.design
    columns = _extra_columns(design, extra, data, kinds)
    terms = balance_terms(design, columns)
    measures = terms.measures
    count = chosen_draws(draws, affordable=_WORK / summary_work(measures), fewest=200, most=1000)
    if count * len(terms.table) * measures.arm_count > MAX_CELLS:
        raise CubenbError(f"{count:,} draws of a table this large take too much memory. Ask for fewer draws.")

    observed = arm_means(measures, assignment.unit_codes[None], variances=True)
    is_extra = terms.table["extra"].to_numpy()
    groups = {flag: np.flatnonzero(is_extra == flag) for flag in (False, True) if (is_extra == flag).any()}
    tests = {flag: JointTests(measures, members, observed.filled) for flag, members in groups.items()}
    reference = _reference_means(design, measures, list(tests.values()), count, checked_seed(seed), progress)
    table, largest = _pair_table(design, terms, observed, reference, next(iter(groups.values()), None))
    joint = {flag: test.results() for flag, test in tests.items()}
    return Balance(
        assignment=assignment,
        table=table,
        joint=next((results[0] for results in joint.values()), None),
        joint_table=_joint_table(design, tests),
        largest_complete=float(np.median(largest)),
        draws=count,
        _terms=terms.table,
        _unvarying=terms.unvarying,
        _extra=tuple(columns),
    )


def _extra_columns(design: Design, extra: Sequence[str], data: pd.DataFrame | None, kinds: object) -> list[Column]:
    names = [extra] if isinstance(extra, str) else list(() if extra is None else extra)
    if data is not None and not isinstance(data, pd.DataFrame):
        raise CubenbError(f"data must be a table, not {type(data).__name__}. Read a file with cubenb.read_table.")
    if data is None:
        try:
            found = [find_column(design.data, name) for name in names]
        except CubenbError as unknown:
            raise CubenbError(f"{unknown} If the column is in another table, pass that table as data=.") from None
        read = partial(interpret, with_kinds(design.data, design.options["kinds"] | checked_kinds(kinds)))
        return [read(name) for name in dict.fromkeys(found) if name not in design.covariates]
    rows = _matching_rows(design, data)
    found = [find_column(data, name) for name in names]
    matched = with_kinds(data, kinds)[list(dict.fromkeys(found))].iloc[rows]
    return [interpret(matched, name) for name in dict.fromkeys(found) if str(name) not in design.covariates]


def _matching_rows(design: Design, data: pd.DataFrame) -> Ints:
    """For each of the design's rows, its place in `data`."""
    located = design.locate(data)
    if design.id is None and len(data) - located.ineligible != design.n:
        raise CubenbError(
            f"The design has no ID column, so data must have its {design.n:,} rows in their order, "
            f"but it has {len(data):,}."
        )
    rows = located.rows
    if (rows < 0).any():
        raise CubenbError(
            f"data has no row for the IDs {first_few(design.ids[rows < 0])} in '{design.id_name}'. "
            "Pass a table that holds everybody who was randomized, with the IDs written as they were then."
        )
    return rows


def _reference_means(
    design: Design, measures: Measures, tests: list[JointTests], count: int, seed: int, progress: Progress
) -> Floats:
    """The (draws, arms, terms) means under complete randomization. The joint tests see each batch as it passes."""
    units, width = measures.totals.shape
    if width == 0:
        return np.empty((count, measures.arm_count, 0))
    kept: list[Floats] = []
    with track(progress, count, "Checking balance") as report:
        cells = units + 8 * width * measures.arm_count
        for codes in batches(complete_randomization(design), count, seed=seed, cells=cells):
            means = arm_means(measures, codes, variances=False)
            for test in tests:
                test.compare_with(means.filled)
            kept.append(means.observed)
            report(sum(map(len, kept)))
    return np.concatenate(kept)


def _pair_table(
    design: Design, terms: Terms, observed: ArmMeans, reference: Floats, judged: Ints | None
) -> tuple[pd.DataFrame, Floats]:
    """The table, and the largest difference among the `judged` terms in each complete randomization."""
    about, measures = terms.table, terms.measures
    mean, spread = about["mean"].to_numpy(), about["spread"].to_numpy()
    balances = design.procedure.uses_covariates
    balanced_on = (~about["extra"] & balances) | about["covariate"].isin(design.strata)
    everybody = measures.counts.sum(axis=0)[measures.full_count]
    horvitz_thompson = (mean + spread * np.nan_to_num(observed.filled[0])) * (observed.weight[0] / everybody)
    largest, blocks = np.zeros(len(reference)), []
    for arm, versus in measures.pairs:
        # A draw that leaves an arm nobody with a value shows no difference.
        possible = np.nan_to_num(reference[:, arm] - reference[:, versus])
        if judged is not None:
            largest = np.maximum(largest, np.abs(possible[:, judged]).max(axis=1))
        low, high = np.quantile(possible, [0.025, 0.975], axis=0)
        difference = observed.observed[0, arm] - observed.observed[0, versus]
        difference[np.abs(difference) < 1e-12] = 0.0
        t, p_value = observed.t_test(arm, versus)
        block = {
            **about[["covariate", "term", "role"]],
            "balanced_on": balanced_on,
            "extra": about["extra"],
            "arm": design.arms[arm],
            "versus": design.arms[versus],
            "mean_arm": mean + spread * observed.observed[0, arm],
            "mean_versus": mean + spread * observed.observed[0, versus],
            "difference": spread * difference,
            "delta": horvitz_thompson[arm] - horvitz_thompson[versus],
            "std_difference": difference,
            "t": t[0],
            "p_value": p_value[0],
            "reference_low": low,
            "reference_high": high,
            "n_observed": about["n_observed"],
        }
        blocks.append(pd.DataFrame(block))
    table = pd.concat(blocks).sort_index(kind="stable").reset_index(drop=True)
    for name in ("mean_arm", "mean_versus", "delta"):  # undoing the standardization leaves dust where a share is 0
        table[name] = table[name].mask(table[name].abs() < 1e-12 * np.repeat(spread, len(blocks)), 0.0)
    return table, largest


def _joint_table(design: Design, tests: dict[bool, JointTests]) -> pd.DataFrame:
    rows = [
        (extra, _comparison(design, arms), result.statistic, result.degrees_of_freedom, result.p_value, result.units)
        for extra, test in tests.items()
        for arms, result in zip(test.arms, test.results(), strict=True)
    ]
    return pd.DataFrame(rows, columns=["extra", "comparison", "statistic", "degrees_of_freedom", "p_value", "units"])


def _comparison(design: Design, arms: list[int]) -> str:
    if len(arms) == len(design.arms):
        return "all arms"
    return " against ".join(design.arms[arm] for arm in arms)
