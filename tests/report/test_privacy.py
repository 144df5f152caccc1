import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import cubenb
from cubenb import Plan
from cubenb.designs.history import ReplacedDraw
from cubenb.errors import collect_cautions
from cubenb.report.balance.table import render_balance_table
from cubenb.report.disclosure import hidden_levels
from cubenb.report.export import FORMATS, render_analysis, render_plan

SEED, EARLIER_SEED = 918273645, 564738291


@pytest.fixture(scope="module")
def private(baseline):
    """Columns that would each give somebody away."""
    rows = np.arange(120)
    return baseline.assign(
        faith=np.select([rows < 2, rows < 14, rows < 60], ["Rarefaith", "Nextfaith", "Common"], "Usual"),
        surname=[f"Surname{row % 50}" for row in rows],
        windfall=np.where(rows == 5, 7_000_000.0, 0.0),
    )


@pytest.fixture(scope="module")
def secretive(private, make_design):
    design = make_design(private, covariates=["faith", "windfall", "age", "surname"], interactions=[("faith", "age")])
    plan = cubenb.commit_seed(SEED, Plan(outcomes=["age"], subgroups=["faith"], test_draws=20))
    assignment = design.randomize(SEED, plan=plan, seed_source="lottery ticket 918,273,645")
    earlier = ReplacedDraw(EARLIER_SEED, "2024-01-01", "2024-01-02", f"seed {EARLIER_SEED} was typed wrongly")
    return replace(assignment, history=(earlier,))


def secrets_in(text, assignment):
    secrets = [str(SEED), "918,273,645", str(EARLIER_SEED), assignment.plan.commitment_salt]
    return [secret for secret in (*secrets, "PID7", "Hamlet", "Surname", "Rarefaith") if secret in text]


@pytest.mark.parametrize("suffix", FORMATS)
def test_the_public_plan_holds_no_secret_even_out_of_sight(suffix, secretive, read_back):
    content = render_plan(secretive, suffix)
    if suffix == ".docx":
        archive = zipfile.ZipFile(io.BytesIO(content))
        text = b"".join(map(archive.read, archive.namelist())).decode("latin-1")
    else:
        text = content.decode("latin-1") + (read_back(content, suffix) if suffix == ".pdf" else "")
    assert secrets_in(text, secretive) == []
    assert "Nextfaith" not in text  # or the rare level's share would follow by subtraction
    assert "faith: Common" in text
    assert secretive.plan.commitment in text.replace(r"\penalty2000{}", "")


def test_the_restricted_plan_adds_them_and_says_so(secretive, page_text):
    text = page_text(secretive, restricted=True)
    assert len(secrets_in(text, secretive)) == 6  # all but the IDs and the villages, which no version holds
    assert "Restricted version." in text
    assert "Restricted" not in page_text(secretive)


def test_a_seed_given_before_the_draw_shows_only_when_restricted(make_design, page_text):
    options = {"plan": cubenb.commit_seed(SEED), "seed": SEED}
    assert str(SEED) not in page_text(make_design(), **options)
    assert f"Seed {SEED}" in page_text(make_design(), restricted=True, **options)


def test_the_mean_of_one_persons_value_is_withheld(secretive):
    with collect_cautions() as cautions:
        public = render_balance_table(secretive, ".csv").decode()
    assert "windfall" not in public
    assert "Withheld: 53 lines" in public
    assert "restricted=True" in cautions[0]
    assert "windfall" in render_balance_table(secretive, ".csv", restricted=True).decode()


def test_no_cluster_is_named_or_given_away_by_a_level(baseline, make_design, page_text):
    data = baseline.assign(
        ward=np.where(baseline["village"].isin(["Hamlet1", "Hamlet2"]), "Twovillages", baseline["district"])
    )
    assert (data["ward"] == "Twovillages").sum() >= 10
    design = make_design(data, cluster="village", strata=["district"], covariates=["village", "ward"])
    text = page_text(design.randomize(1))
    assert "Hamlet" not in text
    assert "Twovillages" not in text
    assert "ward: West" in text


def test_levels_are_hidden_until_they_cover_ten_rows(make_design, baseline):
    design = make_design(baseline.assign(kind=np.repeat(list("abcde"), [4, 6, 11, 12, 87])), covariates=["kind"])
    assert hidden_levels(design, design.column("kind")) == {0, 1}
    design = make_design(baseline.assign(kind=np.repeat(list("abcde"), [4, 5, 11, 12, 88])), covariates=["kind"])
    assert hidden_levels(design, design.column("kind")) == {0, 1, 2}


def test_the_public_analysis_names_no_small_subgroup(secretive, private, page_text):
    with collect_cautions():
        analysis = cubenb.analyze(secretive, private, subgroups=["faith", "surname"], seed=SEED, progress=False)
    text = page_text(analysis, render=render_analysis)
    assert secrets_in(text, secretive) == []
    assert "faith = Common" in text
    assert "Surname" in page_text(analysis, render=render_analysis, restricted=True)


def test_the_public_analysis_quotes_no_id_and_no_extreme_value(baseline, make_design, page_text):
    data = baseline.assign(pid=[f"00{77000 + row}" for row in range(120)])
    endline = data.assign(pid=np.arange(77000, 77120), y=[-99] * 5 + [*range(200, 314), 876.5])
    with collect_cautions():
        analysis = cubenb.analyze(make_design(data).randomize(1), endline, outcomes=["y"], draws=0)
    text = page_text(analysis, render=render_analysis)
    assert "matched by their value as numbers" in text
    assert "'y' has -99 in 5 rows. If" in text
    restricted = page_text(analysis, render=render_analysis, restricted=True)
    assert [(cell in text, cell in restricted) for cell in ("77000", "876.5")] == [(False, True)] * 2


def test_the_public_analysis_withholds_a_note_that_declares_nothing(baseline, make_design, page_text):
    with collect_cautions():
        analysis = cubenb.analyze(make_design().randomize(1), baseline, outcomes=["age"], draws=0)
    analysis = replace(analysis, effects=replace(analysis.effects, notes=(*analysis.effects.notes, "Undeclared words")))
    assert "Undeclared words" not in page_text(analysis, render=render_analysis)
    assert "Undeclared words" in page_text(analysis, render=render_analysis, restricted=True)
