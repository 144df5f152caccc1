"""A seed that is fixed on one day, and drawn with on another."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from ipywidgets.embed import dependency_state

import cubenb
from cubenb_widgets import design_wizard
from cubenb_widgets.state.design import exports
from cubenb_widgets.state.design.seed import DrawRequest
from cubenb_widgets.state.design.state import DesignState

OWN = DrawRequest(own_seed=True, seed="90210777", seed_source="dice")


def test_the_registered_plan_vouches_for_a_later_draw(state, user):
    state.go(3)
    state.remember()
    me = user(design_wizard())
    me.set("Seed", True)
    me.set("Your seed", "90210777")
    me.set("Where it came from", "dice")
    me.unfold("Commit to the seed")
    me.press("Commit to this seed")
    filed = exports.export(me.wizard.state, "plan", ".md")[0].read_text(encoding="utf-8")
    for public in (
        filed,
        Path("study-choices.json").read_text(encoding="utf-8"),
        json.dumps(dependency_state(me.wizard)),
    ):
        assert "90210777" not in public
    user(design_wizard()).press("Draw and save")
    saved = cubenb.load_study("study")
    assert (saved.seed, saved.seed_source) == (90210777, "dice") and saved.plan.commitment in filed
    assert cubenb.verify_study("study").ok and not Path("study-secret-seed.json").exists()


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
def test_drawing_again_keeps_the_committed_seed_or_says_that_it_did_not(state):
    state.commit(OWN)
    state.draw(DrawRequest())
    again = DrawRequest(reason="One more covariate.", confirmed=True)
    state.choose(covariates=state.choices.covariates[:1])
    state.draw(again)
    assert state.saved.seed == 90210777 and state.saved.plan.commitment
    state.draw(replace(again, breaks_promise=True))
    assert state.saved.seed != 90210777 and "given up" in state.saved.history[-1].reason
    assert cubenb.verify_study("study").ok


def test_a_withdrawn_or_damaged_commitment_is_never_lost_or_ignored(state):
    state.commit(OWN)
    state.withdraw_commitment()
    assert state.promise is None and "90210777" in Path("study-secret-seed-withdrawn.json").read_text(encoding="utf-8")
    state.commit(OWN)
    kept = Path("study-secret-seed.json")
    kept.write_text(kept.read_text(encoding="utf-8").replace("90210777", "90210778"), encoding="utf-8")
    with pytest.raises(cubenb.CubenbError, match="damaged"):
        DesignState("baseline.csv").draw(DrawRequest())
