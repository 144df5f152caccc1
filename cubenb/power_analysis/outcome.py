"""What is assumed about the outcome: its spread, its clustering, and how much of it the design's variables explain."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from cubenb import display
from cubenb.arrays import Floats, Ints
from cubenb.balance.terms import varies, z_scores
from cubenb.checks import is_real
from cubenb.designs.design import Design
from cubenb.errors import CubenbError

DEFAULT_AUTOCORRELATION = 0.5
_DETERMINED = 0.98  # an R² above this comes from a copy of the outcome, or from its parts
_SUSPICIOUS = 0.8
_FEWEST_VALUES = 5


@dataclass(frozen=True, eq=False)
class BaselineFit:
    """A baseline outcome, among the units where it is observed."""

    units: Ints
    totals: Floats  # of standardized values, by unit
    weights: Floats
    explained: Floats  # adjusted R² of the strata alone, and then with each further term


@dataclass(frozen=True, eq=False)
class Outcome:
    """The endline outcome, in standard deviations.

    A share `carried` of its variance behaves like the baseline outcome in `fit` or, without one, like a linear
    function of what the design balances. The rest is noise that no design can balance.
    """

    name: str | None
    spread: float  # one standard deviation, in the outcome's units
    sizes: Floats  # rows, in each unit
    icc: float | None
    carried: float
    fit: BaselineFit | None
    notes: tuple[str, ...]
    autocorrelation: float | None = None  # None unless one was used
    has_units: bool = True  # False: effects are in standard deviations
    baseline: Floats | None = None  # the column that stands for it, by row, with NaN for gaps
    observed: float = 1.0  # the share of rows that have it
    unevenness: float = 1.0  # how much more the units' totals vary than `icc` implies

    @property
    def variances(self) -> Floats:
        """Of each unit's total."""
        return self.sizes * (1 + (self.icc or 0.0) * (self.sizes - 1)) * self.unevenness

    @property
    def r_squared(self) -> float:
        """The share of its variance that the strata and all the terms explain."""
        return self.carried * (1.0 if self.fit is None else float(self.fit.explained[-1]))

    def changed(self, name: str, value: float) -> "Outcome":
        """With another value of one option of `assumed_outcome`, and all else as it is."""
        if name == "sd":
            return replace(self, spread=value)
        if name == "icc":
            return replace(self, icc=value)
        if name == "autocorrelation":
            return replace(self, autocorrelation=value, carried=value**2 * self.observed)
        if self.fit is not None and value < self.r_squared:
            return replace(self, carried=self.carried * value / self.r_squared)
        return replace(self, carried=value, fit=None)


def checked_number(name: str, value: object, interval: str, meaning: str) -> float:
    """A number between 0 and 1; `interval` is such as "[0, 1)"."""
    low, high = interval[0] == "[", interval[-1] == "]"
    if is_real(value):
        share = float(value)
        if 0 < share < 1 or (low and share == 0) or (high and share == 1):
            return share
    allowed = f"{'at least' if low else 'above'} 0 and {'at most' if high else 'below'} 1"
    raise CubenbError(f"{name} must be a number {allowed}, not {value!r}. It is {meaning}.")


def assumed_outcome(
    design: Design,
    *,
    outcome: str | None = None,
    sd: float | None = None,
    r_squared: float | None = None,
    icc: float | None = None,
    autocorrelation: float | None = None,
) -> Outcome:
    """Figures that are given overrule those that the baseline `outcome` suggests."""
    if sd is not None and (not is_real(sd) or not 0 < sd < math.inf):
        raise CubenbError(
            f"sd must be a number above 0, not {sd!r}. It is the outcome's standard deviation at endline, in its own "
            "units."
        )
    sd = None if sd is None else float(sd)
    if r_squared is not None:
        r_squared = checked_number("r_squared", r_squared, "[0, 1)", "the share of variance that covariates explain")
    if icc is not None:
        icc = checked_number("icc", icc, "[0, 1]", "the share of the outcome's variance that lies between clusters")
        if design.cluster is None and icc > 0:
            raise CubenbError("icc applies only when whole clusters are assigned. Leave it out, or name the cluster.")
    if autocorrelation is not None:
        meaning = "the correlation between the outcome's baseline and endline values"
        autocorrelation = checked_number("autocorrelation", autocorrelation, "[0, 1)", meaning)
        if outcome is None or r_squared is not None:
            raise CubenbError(
                "autocorrelation turns a baseline outcome into an R². Give it with outcome, not r_squared."
            )
    if outcome is not None:
        return _from_baseline(design, outcome, sd, r_squared, icc, autocorrelation)
    if design.cluster is not None and icc is None:
        raise CubenbError(
            f"Power in a clustered trial depends on how alike the members of a '{design.cluster}' are. "
            "Give the intracluster correlation as icc, or a baseline outcome to estimate it from."
        )
    icc = None if design.cluster is None else icc
    notes = (
        f"Effects are in {'standard deviations of the outcome' if sd is None else 'the units of the outcome'}.",
        _on_given(design, r_squared),
        _on_icc(icc, "assumed"),
    )
    said, sizes = tuple(filter(None, notes)), design.unit_sizes.astype(np.float64)
    return Outcome(None, sd or 1.0, sizes, icc, r_squared or 0.0, None, said, has_units=sd is not None)


def refitted(fit: BaselineFit, variables: Design) -> BaselineFit:
    """On other strata and terms of the same units."""
    return _fit(variables, fit.units, fit.totals)


def within(values: Floats, groups: Ints, weights: Floats) -> Floats:
    """The columns of `values`, less their weighted mean in each group."""
    groups = np.unique(groups, return_inverse=True)[1]
    shares = weights / np.bincount(groups, weights=weights)[groups]
    means = sparse.csr_array((shares, (groups, np.arange(len(groups))))) @ values
    centred: Floats = values - means[groups]
    return centred


def balanced_terms(design: Design) -> Floats:
    """The terms that add a constraint, by unit, with mean 0 and variance 1."""
    kept = [index for index, term in enumerate(design.terms) if not term.set_aside]
    scores = np.empty((design.units.count, len(kept)), order="F")
    for place, index in enumerate(kept):
        scores[:, place] = z_scores(design.units.covariates[:, index])[0]
    return scores


def _from_baseline(
    design: Design,
    name: str,
    sd: float | None,
    r_squared: float | None,
    icc: float | None,
    autocorrelation: float | None,
) -> Outcome:
    column = design.column(name)
    if column.kind in ("category", "multiple"):
        raise CubenbError(
            f"The outcome '{column.name}' holds categories, so it has no mean. Choose a number or a yes/no column, "
            f'or, if its codes are amounts, say kinds={{"{column.name}": "number"}}.'
        )
    present = ~np.isnan(column.values)
    counts = np.bincount(design.unit_of_row, weights=present).astype(np.float64)
    units = np.flatnonzero(counts).astype(np.int64)
    if len(units) < _FEWEST_VALUES or not varies(column.values):
        raise CubenbError(
            f"The outcome '{column.name}' must vary, and have a value for at least {_FEWEST_VALUES} "
            f"{'clusters' if design.cluster else 'rows'}. Choose another, or give r_squared instead."
        )
    scores, _, spread = z_scores(column.values)
    sums = np.bincount(design.unit_of_row, weights=scores)[units].astype(np.float64)
    notes = [
        f"Effects are in the units of '{column.name}', whose standard deviation is {display.number(spread)} at "
        "baseline."
    ]
    if sd is None:
        notes.append("It is assumed to be the same at endline, though it is often larger by then: set sd if you can.")
    assumed_icc = icc is not None and design.cluster is not None
    if design.cluster is None:
        icc = None
    elif icc is None:
        icc = _intracluster_correlation(sums, counts[units])
        notes.append(_on_icc(icc, "estimated from the baseline"))
    else:
        notes.append(_on_icc(icc, "assumed"))
    sizes = design.unit_sizes.astype(np.float64)
    known = Outcome(column.name, sd or spread, sizes, icc, 0.0, None, (), baseline=column.values)
    if r_squared is not None:
        return replace(known, carried=r_squared, notes=(*notes, _on_given(design, r_squared)))

    fit = _fit(design, units, sums * design.unit_sizes[units] / counts[units])
    if not assumed_icc:
        known = replace(known, unevenness=_spread_of_totals(sums, counts[units], fit.weights, icc or 0.0))
    autocorrelation, said = _persistence(design, column.name, float(fit.explained[-1]), autocorrelation)
    carried = 1.0 if autocorrelation is None else autocorrelation**2
    notes += said
    if not present.all():
        carried *= float(present.mean())
        notes.append(
            f"Balance is taken to explain nothing for the {display.percent(1 - present.mean())} of rows that lack it."
        )
    known = replace(known, autocorrelation=autocorrelation, observed=float(present.mean()))
    return replace(known, carried=carried, fit=fit, notes=tuple(notes))


def _persistence(
    design: Design, name: str, explained: float, autocorrelation: float | None
) -> tuple[float | None, list[str]]:
    """The endline's correlation with the baseline outcome (None: one stands for the other), and what to say of it."""
    if autocorrelation is not None:
        return autocorrelation, [
            f"The endline is assumed to correlate {autocorrelation:g} with the baseline '{name}', and to be "
            "otherwise unpredictable."
        ]
    if name in design.covariates or explained > _DETERMINED:
        why = "is itself a covariate" if name in design.covariates else "follows from the design's own variables"
        return DEFAULT_AUTOCORRELATION, [
            f"'{name}' {why}, so the baseline cannot show how predictable the endline will be. The endline is assumed "
            f"to correlate {DEFAULT_AUTOCORRELATION:g} with it, and to be otherwise unpredictable; set "
            "autocorrelation from an earlier study if you can."
        ]
    said = [
        f"The endline is assumed to be as predictable as the baseline '{name}', of which the design's variables "
        f"explain {display.percent(explained)} (adjusted for their number)."
    ]
    if explained > _SUSPICIOUS:
        said.append("An endline is seldom that predictable: set autocorrelation for a more cautious figure.")
    return None, said


def _fit(design: Design, units: Ints, totals: Floats) -> BaselineFit:
    """Least squares on the strata and then on one term after another, weighted as the estimator weights units."""
    inverse = 1 / design.units.probabilities[units]
    weights = inverse[:, 0] + inverse[:, 1:].mean(axis=1)
    weights /= weights.mean()
    stratum = design.units.stratum[units]
    columns = within(np.column_stack([balanced_terms(design)[units], totals]), stratum, weights)
    columns *= np.sqrt(weights)[:, None]
    products = columns.T @ columns
    left = [(products[-1, -1], len(units) - len(np.unique(stratum)))]
    for term in range(len(products) - 1):
        pivot, adds = products[term, term], products[term, term] > 1e-9 * len(units)
        if adds:
            products[term + 1 :, term + 1 :] -= np.outer(products[term + 1 :, term], products[term, term + 1 :] / pivot)
        left.append((products[-1, -1], left[-1][1] - int(adds)))
    whole = mean_square(totals, np.zeros(len(units), np.int64), weights)
    explained = [0.0]
    for squares, freedom in left:
        # With few residuals an adjusted R² is mostly noise, so the last steady one stands.
        steady = freedom >= max(_FEWEST_VALUES - 1, len(units) / 10) and whole > 0
        explained.append(float(np.clip(1 - squares / freedom / whole, 0, 1)) if steady else explained[-1])
    return BaselineFit(units, totals, weights, np.array(explained[1:]))


def mean_square(values: Floats, groups: Ints, weights: Floats) -> float:
    """The variance within groups, averaged over the columns of `values`. NaN if every group has one member."""
    centred = within(values.reshape(len(groups), -1), groups, weights)
    freedom = len(groups) - len(np.unique(groups))
    return float((weights @ centred**2).mean() / freedom) if freedom else float("nan")


def _intracluster_correlation(sums: Floats, counts: Floats) -> float:
    """The one-way analysis-of-variance estimate, from each cluster's sum of standardized values."""
    rows, clusters = counts.sum(), len(counts)
    if rows == clusters:
        return 1.0  # one value to a cluster cannot show that members differ
    between_squares = (sums**2 / counts).sum()
    between, inside = between_squares / (clusters - 1), (rows - 1 - between_squares) / (rows - clusters)
    typical_size = (rows - counts @ counts / rows) / (clusters - 1)
    return float(np.clip((between - inside) / (between + (typical_size - 1) * inside), 0, 1))


def _spread_of_totals(sums: Floats, counts: Floats, weights: Floats, icc: float) -> float:
    """How much more the units' totals vary than `icc` implies, as when large clusters or heavy units are unusual."""
    implied = weights @ (counts * (1 + icc * (counts - 1)))
    found = mean_square(sums, np.zeros(len(sums), np.int64), weights) * len(sums)
    return max(found, float(weights @ counts)) / float(implied)


def _on_given(design: Design, r_squared: float | None) -> str:
    if not r_squared:
        advice = " Give r_squared or a baseline outcome to see what balance gains." if r_squared is None else ""
        return f"The covariates are assumed to explain none of the outcome.{advice}"
    levels = ", between clusters as well as within them" if design.cluster else ""
    return f"What the design balances is assumed to explain {display.percent(r_squared)} of its variance{levels}."


def _on_icc(icc: float | None, source: str) -> str:
    return "" if icc is None else f"The intracluster correlation is {display.fixed(icc)}, {source}."
