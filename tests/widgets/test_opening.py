"""The first screen: it waits for nothing heavy, and says which study is which."""

import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import cubenb
from cubenb_widgets import analysis_wizard, design_wizard


def test_the_first_screens_import_no_heavy_library():
    code = (
        "import sys, cubenb_widgets as w; w.controls.opening._HEAD_START = 60; w.design_wizard(); w.analysis_wizard();"
        "print('loaded:', *{'numpy', 'pandas', 'numba', 'scipy', 'altair'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == [b"loaded:"]


def test_studies_are_listed_by_title_date_and_size(drawn, user):
    cubenb.save_study(drawn.saved.with_plan(cubenb.Plan(title="Cash & <care>")), "study-2")
    Path("study-3").mkdir()
    Path("study-3/study.json").write_text("{", encoding="utf-8")
    today = datetime.fromisoformat(drawn.saved.drawn_at).astimezone(UTC)
    listed = user(analysis_wizard()).sees()
    assert f"Cash & <care> drawn {today.day} {today:%B %Y} · 60 rows · study-2/" in listed
    assert "Untitled trial on baseline.csv" in listed and "study-3 a study whose record cannot be read" in listed


def test_a_step_chosen_while_the_wizard_opens_is_the_one_shown(user):
    me = user(design_wizard())
    with me.wizard.lock:  # so the real steps cannot take over between the two clicks
        me.button("Use the simulated example").click()
        me.wizard.go(1)
    me.settle()
    assert me.field("Probability of treatment") and "Load the baseline" not in me.sees()
