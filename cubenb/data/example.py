"""A simulated household survey to learn with. No real person is in it.

The numbers come from SHAKE-256 and plain arithmetic, so they are the same on every machine and library version.
"""

import hashlib
from typing import Protocol

import numpy as np
import pandas as pd

from cubenb.arrays import Floats, Ints
from cubenb.data.meaning.cells import cell_text
from cubenb.data.provenance import Provenance, with_provenance
from cubenb.errors import CubenbError, first_few

_HOUSEHOLDS = 1200
_VILLAGES = 60
_DISTRICTS = ("Central", "Coast", "Highlands", "Lakeside", "Plains", "Valley")
_EDUCATION = ("no schooling", "primary", "secondary", "tertiary")
_BASELINE_LABELS = {
    "hhid": "Household ID",
    "district": "District",
    "village": "Village",
    "income": "Monthly income",
    "consumption": "Monthly consumption",
    "food_security": "Food security score (0-10)",
    "hh_size": "Household size",
    "head_age": "Age of household head",
    "head_female": "Female household head",
    "head_education": "Education of household head",
    "owns_land": "Owns land",
}
# What the first treatment adds, on average; each further arm adds half as much as the one before.
EFFECTS = {"income_end": 25.0, "consumption_end": 15.0, "food_security_end": 0.3}
_ATTRITION = 0.05


class _HasTable(Protocol):
    @property
    def table(self) -> pd.DataFrame: ...


def example_data() -> pd.DataFrame:
    """A simulated baseline: 1,200 households in 60 villages in 6 districts, with skewed income and missing values."""
    table = _households()
    for name, share in (("income", 0.04), ("consumption", 0.02), ("head_age", 0.015), ("head_education", 0.02)):
        table[name] = table[name].mask(_uniform(f"gap in {name}") < share)
    return _marked(table, "simulated example baseline", _BASELINE_LABELS)


def example_endline(assignment: _HasTable) -> pd.DataFrame:
    """A simulated endline for an assignment of the example. About 5% of households are lost, whatever their arm."""
    baseline = _households()
    rows = _assigned_rows(assignment.table, baseline)
    dose = np.zeros(_HOUSEHOLDS)
    dose[rows] = [2.0 ** (1 - code) if code else 0.0 for code in assignment.table["arm_code"].tolist()]
    response = dose * (0.5 + _uniform("response"))
    shock = 0.1 * _normal("village shock", _VILLAGES)[_villages()]
    income = (0.75 * baseline["income"] + 70) * _growth(shock + 0.28 * _normal("income shock"))
    consumption = (0.6 * baseline["consumption"] + 0.1 * income + 50) * _growth(0.18 * _normal("consumption shock"))
    food_security = 1.8 + 0.65 * baseline["food_security"] + 2 * shock + 0.9 * _normal("food shock")
    table = pd.DataFrame({"hhid": baseline["hhid"]})
    for name, untreated in zip(EFFECTS, (income, consumption, food_security), strict=True):
        table[name] = _rounded(untreated.to_numpy() + EFFECTS[name] * response, 100)
    table["food_security_end"] = table["food_security_end"].clip(0, 10)
    found = np.sort(rows[_uniform("attrition")[rows] >= _ATTRITION])
    labels = {f"{name}_end": f"{label}, endline" for name, label in _BASELINE_LABELS.items() if f"{name}_end" in table}
    labels["hhid"] = _BASELINE_LABELS["hhid"]
    return _marked(table.iloc[found].reset_index(drop=True), "simulated example endline", labels)


def _households() -> pd.DataFrame:
    village = _villages()
    district = village // (_VILLAGES // len(_DISTRICTS))
    place = 0.35 * _normal("district", len(_DISTRICTS))[district] + 0.35 * _normal("village", _VILLAGES)[village]
    wealth = place + 0.85 * _normal("wealth")
    size = np.clip(np.floor(5 * _growth(0.36 * _normal("size")) + 0.2), 1, 15)
    female = _uniform("female") < 0.27 - 0.05 * wealth
    schooling = np.searchsorted([-0.7, 0.5, 1.6], 0.55 * wealth - 0.3 * female + 0.8 * _normal("schooling"))
    income = 200 * _growth(0.55 * wealth + 0.05 * (size - 5) + 0.35 * _normal("income"))
    consumption = 175 * _growth(0.4 * wealth + 0.06 * (size - 5) + 0.2 * _normal("consumption"))
    food_security = 5.6 + 1.1 * wealth - 0.12 * (size - 5) + 1.1 * _normal("food")
    return pd.DataFrame(
        {
            "hhid": np.arange(10_001, 10_001 + _HOUSEHOLDS, dtype=np.int64),
            "district": [_DISTRICTS[place] for place in district],
            "village": [f"V{place + 1:02d}" for place in village],
            "income": _rounded(income, 100),
            "consumption": _rounded(consumption, 100),
            "food_security": _rounded(np.clip(food_security, 0, 10), 10),
            "hh_size": size.astype(np.int64),
            "head_age": np.clip(np.floor(43 * _growth(0.27 * _normal("age")) + size - 5), 18, 90),
            "head_female": female.astype(np.int64),
            "head_education": [_EDUCATION[level] for level in schooling],
            "owns_land": (_uniform("land") < 0.58 + 0.14 * wealth).astype(np.int64),
        }
    )


def _villages() -> Ints:
    """Each household's village: from 12 to 28 households, 20 on average."""
    extra = np.floor(9 * _uniform("village size", _VILLAGES // 2)).astype(np.int64)
    sizes = _HOUSEHOLDS // _VILLAGES + np.concatenate([extra, -extra])
    return np.repeat(np.arange(_VILLAGES, dtype=np.int64), sizes)


def _assigned_rows(assigned: pd.DataFrame, baseline: pd.DataFrame) -> Ints:
    if "hhid" not in assigned and "row" in assigned and len(assigned) == _HOUSEHOLDS:
        return np.arange(_HOUSEHOLDS, dtype=np.int64)
    advice = 'example_endline needs an assignment of cubenb.example_data() made with id="hhid"'
    if "hhid" not in assigned:
        raise CubenbError(f"{advice}.")
    row_of = {str(hhid): row for row, hhid in enumerate(baseline["hhid"].tolist())}
    ids = [cell_text(hhid) for hhid in assigned["hhid"].tolist()]
    if unknown := [hhid for hhid in ids if hhid not in row_of]:
        raise CubenbError(f"{advice}, and the example has no household {first_few(unknown)}.")
    return np.array([row_of[hhid] for hhid in ids], dtype=np.int64)


def _marked(table: pd.DataFrame, name: str, labels: dict[str, str]) -> pd.DataFrame:
    decisions = ("This data is simulated. It describes no real household.",)
    return with_provenance(table, Provenance(file_name=name, decisions=decisions, labels=labels, simulated=True))


def _uniform(purpose: str, count: int = _HOUSEHOLDS) -> Floats:
    words = np.frombuffer(hashlib.shake_256(f"cubenb example {purpose}".encode()).digest(4 * count), dtype="<u4")
    return words.astype(np.float64) / 2**32


def _normal(purpose: str, count: int = _HOUSEHOLDS) -> Floats:
    """Twelve uniforms add up to nearly a normal, without a logarithm that differs among machines."""
    return sum((_uniform(f"{purpose} {term}", count) for term in range(12)), np.full(count, -6.0))


def _growth(rate: Floats) -> Floats:
    """Nearly exp(rate), by multiplication alone."""
    factor = 1 + rate / 1024
    for _ in range(10):
        factor = factor * factor
    return factor


def _rounded(values: Floats, steps_per_unit: int) -> Floats:
    return np.floor(values * steps_per_unit + 0.5) / steps_per_unit
