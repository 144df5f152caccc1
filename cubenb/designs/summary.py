"""Designs and assignments in a few lines of prose, with no row of the data and no seed."""

from collections.abc import Mapping

from cubenb.data.provenance import provenance_of
from cubenb.designs.checked import CheckedDesign
from cubenb.display import counted
from cubenb.errors import first_few


def describe_design(design: CheckedDesign) -> str:
    shares = ", ".join(
        f"{arm} {share:.1%}" for arm, share in zip(design.arms, design.probabilities.mean(axis=0), strict=True)
    )
    varying = "" if design.units.equal_probabilities else " on average; probabilities differ between units"
    lines = [f"Design for {_sample(design)}.", f"Arms: {shares}{varying}.", *_method(design)]
    return "\n".join([*lines, *provenance_of(design.data).decisions])


def describe_assignment(design: CheckedDesign, sizes: Mapping[str, int], replaced: int) -> str:
    counts = ", ".join(f"{arm} {count:,}" for arm, count in sizes.items())
    lines = [f"Assignment of {_sample(design)}.", f"Arms: {counts}.", *_method(design)]
    if replaced:
        lines.append(f"Earlier draws that this one replaced: {replaced}.")
    return "\n".join([*lines, "The list is in .table."])


def _sample(design: CheckedDesign) -> str:
    rows = f"{design.n:,} {'simulated ' if provenance_of(design.data).simulated else ''}rows"
    clusters = f" in {design.units.count:,} clusters of '{design.cluster}'" if design.cluster else ""
    strata = f", within {design.units.stratum_count:,} strata of {first_few(design.strata)}" if design.strata else ""
    return rows + clusters + strata


def _method(design: CheckedDesign) -> list[str]:
    constraints = counted(design.constraint_count, "balancing constraint")
    landing = f", with {constraints}; the rule for the last few units (the landing) is '{design.landing}'"
    lines = [
        f"Method: {design.method}{landing if design.procedure.lands else ''}.",
        f"Covariates: {first_few(design.covariates, 8) or 'none'}.",
    ]
    if design.eligibility is not None:
        lines.append(str(design.eligibility))
    if design.id is None:
        lines.append("There is no ID column: rows are numbered, so their order matters.")
    return [*lines, *design.notes]
