import hashlib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from cubenb import CubenbError, example_data, example_endline
from cubenb.data.example import EFFECTS
from cubenb.data.meaning.columns import describe_columns
from cubenb.data.provenance import provenance_of


def assigned(codes, ids=None):
    ids = example_data()["hhid"].astype(str) if ids is None else ids
    return SimpleNamespace(table=pd.DataFrame({"hhid": ids, "arm_code": codes}))


def digest(table):
    return hashlib.sha256(table.to_csv(index=False, lineterminator="\n").encode()).hexdigest()[:16]


def test_the_example_never_changes():
    """Documents quote seeds and results on it. The digests pin today's output; they are not an independent check."""
    assert digest(example_data()) == "84c7d01eda0d0774"
    assert digest(example_endline(assigned(np.arange(1200) % 3))) == "2245804a711fc69b"


def test_the_baseline_has_what_a_lesson_needs():
    table = example_data()
    assert (len(table), table["district"].nunique(), table["village"].nunique()) == (1200, 6, 60)
    assert (table.groupby("village")["district"].nunique() == 1).all()
    assert table["income"].skew() > 1.5
    described = describe_columns(table).set_index("name")
    assert set(described["kind"]) == {"number", "binary", "category"}
    assert 0 < described.loc["income", "missing_share"] < 0.1
    assert provenance_of(table).simulated


def test_the_endline_has_its_effects_and_attrition_that_ignores_the_arm():
    control, treated = example_endline(assigned(0)), example_endline(assigned(1))
    assert control["hhid"].equals(treated["hhid"])
    assert 1100 < len(control) < 1170
    assert provenance_of(control).simulated
    for name, effect in EFFECTS.items():
        # Each household's response is uniform on 0.5 to 1.5 times the effect: four standard errors are 3.5%.
        assert (treated[name] - control[name]).mean() == pytest.approx(effect, rel=0.035)
    both = control.merge(example_data())
    assert both["income_end"].corr(both["income"]) > 0.5


def test_the_endline_follows_ids_not_rows():
    whole = assigned(np.arange(1200) % 2)
    part = example_endline(SimpleNamespace(table=whole.table.iloc[500:100:-1]))
    assert part.equals(example_endline(whole).query("10101 < hhid <= 10501").reset_index(drop=True))
    with pytest.raises(CubenbError, match="no household 'x'"):
        example_endline(assigned([0], ["x"]))
