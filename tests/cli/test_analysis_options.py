"""Every option of the analysis, from its flag to the plan, the estimates and the journal's table."""

import numpy as np
import pandas as pd
import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
DRAW = "randomize baseline.csv --id hhid --covariates income,hh_size --seed 1 --out study --no-plan"
FLAGS = (
    "--estimator ancova --controls y1=consumption,head_* --controls y2=none --variance hc1 --weights y1=hh_size "
    "--received took --reweight owns_land --bounds --indices both=y1,-y2 --index-method anderson "
    "--families main=y1,y2 --rounds visit --subgroups owns_land"
)
OPTIONS = {
    "estimator": "ancova",
    "controls": {"y1": ["consumption", "head_age", "head_female", "head_education"], "y2": []},
    "variance": "hc1",
    "weights": {"y1": "hh_size"},
    "received": "took",
    "reweight": ["owns_land"],
    "bounds": True,
    "indices": {"both": {"y1": 1, "y2": -1}},
    "index_method": "anderson",
    "families": {"main": ["y1", "y2"]},
    "rounds": "visit",
    "subgroups": ["owns_land"],
}


def write_endline():
    rng, arms = np.random.default_rng(0), pd.read_csv("study/assignment.csv")
    once = arms[["hhid"]].assign(took=arms["arm_code"] * (rng.random(240) < 0.7))
    rounds = [once.assign(visit=k, y1=rng.normal(size=240), y2=rng.normal(size=240)) for k in (1, 2)]
    pd.concat(rounds).sample(frac=0.9, random_state=0).to_csv("endline.csv", index=False)


def test_flags_make_the_plan_and_the_analysis_that_the_library_does(cli, households):
    cli(f"{DRAW} {FLAGS} --test-draws 20")
    write_endline()
    study = cubenb.load_study("study")
    assert study.plan == cubenb.Plan(test_draws=20, **OPTIONS)
    assert "follows the study's plan" in cli("analyze study endline.csv --table t.csv --table t.md --stars").out
    expected = cubenb.analyze(study, "endline.csv").effects.table["std_error"].tolist()
    assert pd.read_csv("t.csv")["std_error"].tolist() == pytest.approx(expected)

    off = cli("analyze study endline.csv --no-bounds --no-reweight --received none --indices none --draws 0").out
    assert all(words in off for words in ("left out: Lee bounds", "reweighting for", "received is none", "'both'"))

    cli(DRAW.replace("out study", "out bare"))
    cli(f"analyze bare endline.csv {FLAGS} --draws 0 --baseline baseline.csv --out all.xlsx")
    sheets = pd.read_excel("all.xlsx", sheet_name=None)
    assert sheets["effects"]["std_error"].tolist() == pytest.approx(expected)
    assert {"Lee bounds", "subgroup differences", "index weights"} <= sheets.keys()


def test_refusals_name_flags(cli, households):
    cli(DRAW)
    write_endline()
    for flags, message in {
        "--outcomes y1": "--rounds visit",
        "--outcomes y1 --rounds visit --subgroups district": "--baseline",
        "--indices y1,y2": "--indices health=walks,-smokes",
        "--families a=y1,b=y2": "one name and its columns each time",
        "--outcomes y1 --stars": "--table results.tex",
        "--outcomes y1 --table t.tex --out t.tex": "its own file",
    }.items():
        assert message in cli(f"analyze study endline.csv {flags}", status=1).err
