import pytest

import cubenb

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")


def test_a_plan_announces_waves(make_design, page_text):
    design = make_design()
    text = page_text(design.randomize(1, plan=cubenb.Plan(enrolment="waves")))
    assert "goes beyond Davezies" in text and "probability of at most 75%" in text
    assert "all listed before the draw" not in text and "generated at once" not in text
    with pytest.raises(cubenb.CubenbError, match="cannot enrol in waves"):
        design.with_options(method="pairs").randomize(1, plan=cubenb.Plan(enrolment="waves"))


def test_a_plan_lists_the_waves_without_their_seeds(baseline, make_design, page_text):
    first = make_design(baseline[:-40], arms={"control": 2, "cash": 1}).randomize(1)
    everyone = cubenb.add_wave(cubenb.add_wave(first, baseline[-40:-20], 8675309), baseline[-20:], probability=0.3)
    text = page_text(everyone)
    assert "did not provide for waves" in text and "at most 84%" in text and "These waves were: 3." in text
    assert "assigned in each wave" in text and "8675309" not in text
