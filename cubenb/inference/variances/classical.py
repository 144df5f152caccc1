"""Inference for the designs that the cube is compared with, as in the paper's section 5.2."""

import numpy as np

from cubenb.arrays import Floats, Ints
from cubenb.inference.contrast import Contrast, Linearized, Totals, Variance, effective_count, satterthwaite
from cubenb.notes import Note, public_note

_ENOUGH_SPARE = 0.9  # HC0 is too small by about the share of degrees of freedom that the blocks take
_SMALL_BLOCKS = "The blocks are small, which makes the cube paper's standard error too small. Use variance='corrected'."
_IDLE_BLOCKS = (
    "Blocks in which only one of the arms has an outcome add nothing to a fixed-effects estimate; they hold {:,} of "
    "the {:,} units."
)


def white_variance(contrast: Contrast, linear: Linearized, *, corrected: bool) -> Variance:
    """White's variance: HC0, or HC2 with Welch's degrees of freedom. With clusters these are CR0 and CR2."""
    signed = contrast.weights * linear.values
    if not corrected:
        return Variance(float((signed**2).sum()), np.inf, "white", terms=contrast.by_unit(signed))
    shares = contrast.shares(linear.count)
    sums = contrast.by_side(signed**2 / (1 - shares))
    parts = [(float(sums[side]), effective_count(shares[contrast.side == side] ** 2) - 1) for side in (0, 1)]
    return Variance(
        float(sums.sum()), satterthwaite(parts), "white", terms=contrast.by_unit(signed / np.sqrt(1 - shares))
    )


def given_sizes_variance(contrast: Contrast, linear: Linearized) -> Variance:
    """HC0 for the Horvitz-Thompson estimate when the design holds the arms' sizes, so that their means add no noise."""
    terms, sizes = contrast.weights * linear.values, np.bincount(contrast.side, minlength=2)
    means = contrast.by_side(terms) / sizes
    off_target = float(means @ (sizes - contrast.probabilities.sum(axis=0)))  # as when n is odd
    return Variance(float(((terms - means[contrast.side]) ** 2).sum()) + off_target**2, np.inf, "white")


def independent_variance(contrast: Contrast, linear: Linearized, *, corrected: bool) -> Variance:
    """For the Horvitz-Thompson estimate under a coin toss, which is a mean of independent terms."""
    count = contrast.unit_count
    terms = -linear.offset
    terms[contrast.members] += count * contrast.weights * linear.values
    df = max(effective_count((contrast.weights * linear.count) ** 2) - 1, 1.0) if corrected else np.inf
    return Variance(float(terms.var(ddof=int(corrected))) / count, df, "white", terms=terms / count)


def pooled_variance(contrast: Contrast, totals: Totals) -> Variance:
    """The last resort: the spread of both arms' units together, which counts the effect itself as noise."""
    count, total = totals.count[contrast.members], totals.total[contrast.members]
    means = total[count > 0] / count[count > 0]
    spread = float(means.var(ddof=1)) if np.ptp(means) > 1e-12 * np.abs(means).max() else 0.0
    shares, terms = contrast.shares(count), np.zeros(len(count))
    terms[count > 0] = (np.sign(contrast.weights) * shares)[count > 0] * (means - means.mean())
    return Variance(spread * float((shares**2).sum()), len(means) - 1.0, "pooled", terms=contrast.by_unit(terms))


def fixed_effects(contrast: Contrast, totals: Totals, block: Ints, *, corrected: bool) -> tuple[float, Variance] | None:
    """The regression on the arm and block fixed effects (Bugni, Canay and Shaikh 2018), with White's variance.

    Rows are weighted by inverse probabilities, scaled so that the weights are 1 when everyone has the same ones.
    None if fewer than two blocks' worth of residuals compare the two arms.
    """
    responding = totals.count[contrast.members] > 0
    members, arm = contrast.members[responding], contrast.in_arm[responding].astype(np.float64)
    block = np.unique(block[members], return_inverse=True)[1]
    stabilized = contrast.probabilities.mean(axis=0)[contrast.side] / contrast.probability
    weights = stabilized[responding] * totals.count[members]
    block_weights = np.bincount(block, weights=weights)

    def within(values: Floats) -> Floats:
        centred: Floats = values - (np.bincount(block, weights=weights * values) / block_weights)[block]
        return centred

    arm, outcome = within(arm), within(totals.total[members] / totals.count[members])
    compared = np.abs(arm) > 1e-12
    spare = compared.sum() - len(np.unique(block[compared])) - 1
    if spare < 2:
        return None
    influence = weights * arm / (weights @ arm**2)
    estimate = float(influence @ outcome)
    signed = np.zeros(contrast.unit_count)
    signed[members] = influence * (outcome - estimate * arm)
    terms = signed[members[compared]] ** 2
    note = "" if compared.all() else _IDLE_BLOCKS.format(int((~compared).sum()), len(compared))
    if not corrected:
        note = f"{note} {_SMALL_BLOCKS}".strip() if spare < _ENOUGH_SPARE * compared.sum() else note
        return estimate, Variance(float(terms.sum()), np.inf, "fixed-effects", _said(note), signed)
    terms /= 1 - (weights / block_weights[block] + influence * arm)[compared]
    steadiness = effective_count(influence[compared] ** 2) / compared.sum()
    return estimate, Variance(
        float(terms.sum()), max(float(spare * steadiness), 1.0), "fixed-effects", _said(note), signed
    )


def pairs_variance(contrast: Contrast, linear: Linearized, pairs: Ints, *, corrected: bool) -> Variance:
    """The adjusted variance of Bai, Romano and Shaikh (2022). Rows 2j and 2j + 1 of `pairs` are a pair of pairs."""
    count = len(pairs)
    terms = -linear.offset / contrast.unit_count
    terms[contrast.members] += contrast.weights * linear.values
    # Horvitz-Thompson's terms add up to 0 as well, since its offset holds the estimate.
    differences = terms[pairs].sum(axis=1)
    unpaired = np.delete(terms, pairs.ravel())
    products = differences[: count - 1 : 2] @ differences[1::2]
    value = float(differences @ differences - products + unpaired @ unpaired)
    terms[pairs[:, 0]], terms[pairs[:, 1]] = differences, 0.0
    if not corrected:
        return Variance(value, np.inf, "pairs-of-pairs", terms=terms)
    respondents = np.zeros(contrast.unit_count)
    respondents[contrast.members] = linear.count
    steady = max(effective_count(respondents[pairs].sum(axis=1) ** 2), 2.0)
    return Variance(value * steady / (steady - 1), steady - 1, "pairs-of-pairs", terms=terms)


def _said(text: str) -> tuple[Note, ...]:
    return (public_note("variance", text),) if text else ()
