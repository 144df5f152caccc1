"""Missing outcomes: how many in each arm, and whether the arms differ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cubenb.arrays import Bools
from cubenb.designs.design import Assignment
from cubenb.display import Prose, listed, p_value, percent
from cubenb.errors import caution
from cubenb.inference.analyst import DrawnContrast
from cubenb.inference.endline import EndlineId, EndlineSource
from cubenb.inference.multiplicity.holm import holm
from cubenb.inference.options import options_for
from cubenb.inference.row_notes import quoted
from cubenb.inference.trial import Trial
from cubenb.notes import Note, public_note

ASSUMPTION = public_note(
    "attrition",
    "Estimates use the outcomes that were observed. They hold for everyone assigned if outcomes are missing completely "
    "at random within each arm, unrelated even to the covariates, and for those who respond if the arm changes "
    "nobody's response.",
)
REWEIGHTED = public_note(
    "attrition",
    "Respondents are weighted by one over their chance of response. The estimates hold for everyone assigned if, given "
    "the columns that predict that chance, response is unrelated to the outcome.",
)
_WORRYING_P_VALUE = 0.05
_WORRYING_SHARE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Attrition(Prose):
    """Missing outcomes by arm. `difference` and `p_value` set an arm's share against the control's."""

    table: pd.DataFrame
    notes: tuple[Note, ...]

    @property
    def any_missing(self) -> bool:
        return bool(self.table["missing"].any())

    def _parts(self) -> Sequence[str | pd.DataFrame]:
        return ["Missing outcomes, by arm.", self.table, *self.notes] if self.any_missing else self.notes


def count_attrition(trial: Trial) -> Attrition:
    """Count and test the gaps of each outcome. Outcomes that are missing for the same rows share a test and a note."""
    alike: dict[bytes, list[str]] = {}
    for outcome in trial.outcomes:
        alike.setdefault(np.isnan(outcome.values).tobytes(), []).append(outcome.title)
    contrasts = [trial.between(*pair) for pair in trial.pairs(())]
    tables, notes, assumption = {}, [], REWEIGHTED if trial.reweights else ASSUMPTION
    for pattern, names in alike.items():
        missing = np.frombuffer(pattern, dtype=np.bool_)
        table = _by_arm(trial, contrasts, missing)
        tables.update(dict.fromkeys(names, table))
        if missing.any():
            smallest = float(holm(table["p_value"].dropna().to_numpy()).min(initial=1.0))
            notes.append(public_note("attrition", _note(names, table, smallest), *names))
            if smallest < _WORRYING_P_VALUE or missing.mean() > _WORRYING_SHARE:
                caution(public_note("attrition", f"{notes[-1]} {assumption}", *names))
    by_outcome = [tables[outcome.title].assign(outcome=outcome.name, round=outcome.round) for outcome in trial.outcomes]
    whole = pd.concat(by_outcome, ignore_index=True)
    columns = ["outcome", *table.columns, *["round"] * bool(trial.outcomes[0].round)]
    said = (*notes, assumption) if notes else (public_note("attrition", "No outcome is missing."),)
    return Attrition(whole[columns], said)


def _by_arm(trial: Trial, contrasts: list[DrawnContrast], missing: Bools) -> pd.DataFrame:
    """Being missing is tested like any other outcome, so the test knows the design's clusters and probabilities."""
    arms, codes = trial.design.arms, trial.assignment.arm_codes
    assigned, lost = np.bincount(codes, minlength=len(arms)), np.bincount(codes[missing], minlength=len(arms))
    tests = np.full((len(arms), 2), np.nan)
    for code, contrast in enumerate(contrasts, start=1):
        if missing.any() and assigned[code] and assigned[0]:
            found = contrast.estimate(trial.totals(missing.astype(np.float64)))
            tests[code] = found.estimate, found.p_value
    counts = {"arm": arms, "assigned": assigned, "observed": assigned - lost, "missing": lost}
    shares = {"missing_share": lost / np.maximum(assigned, 1), "difference": tests[:, 0], "p_value": tests[:, 1]}
    return pd.DataFrame(counts | shares)


def _note(names: list[str], table: pd.DataFrame, smallest: float) -> str:
    by_arm = listed(f"{row.missing:,} ({percent(row.missing_share, 1)}) in {row.arm}" for row in table.itertuples())
    shown = p_value(smallest)
    return (
        f"{quoted(names)} {'is' if len(names) == 1 else 'are'} missing for {by_arm}. Against the control, the shares "
        f"differ by {'more' if smallest < _WORRYING_P_VALUE else 'no more'} than chance would explain "
        f"(p {f'< {shown[1:]}' if '<' in shown else f'= {shown}'}{', Holm-adjusted' if len(table) > 2 else ''})."
    )


def attrition_of(assignment: Assignment, endline: EndlineSource, *, id: EndlineId = None, **options: Any) -> Attrition:
    """The counts alone, before anything is estimated. `options` are those of `estimate_effects` that name outcomes."""
    outcomes, indices, index_method, baseline = (
        options.pop(name, None) for name in ("outcomes", "indices", "index_method", "baseline")
    )
    chosen = options_for(assignment, outcomes, indices, index_method, **options)
    return count_attrition(Trial(assignment, endline, chosen, id, baseline))
