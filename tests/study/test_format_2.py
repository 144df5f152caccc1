"""Studies saved in format 2 open and verify in this release. If this fails, mend the code, not the studies."""

import json
from pathlib import Path

import pytest

import cubenb
from cubenb.study.lists.masking import arm_letters

FOLDER = Path(__file__).resolve().parents[1] / "fixtures" / "studies" / "format-2"
STUDIES = sorted(path.parent.name for path in FOLDER.glob("*/study.json"))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_opens_whole_and_verifies(name, snapshot):
    before = snapshot(FOLDER / name)
    record, loaded = json.loads(before["study.json"]), cubenb.load_study(FOLDER / name)
    assert record["format_version"] == 2
    assert record["options"].items() <= loaded.design.options.items()
    assert record["plan"].items() <= loaded.plan.to_json().items()
    assert record["draw"]["counts"] == loaded.counts
    verification = cubenb.verify_study(FOLDER / name)
    assert verification.differences == () and "as it was written" in str(verification)
    assert snapshot(FOLDER / name) == before


def test_eligibility_and_ids_come_back():
    numbered = cubenb.load_study(FOLDER / "eligible-numbered-rows")
    assert numbered.table.row.tolist() == [row + 1 for row in range(120) if row % 7 not in (3, 6)]
    design = cubenb.load_study(FOLDER / "ids-of-two-columns").design
    assert (design.id_columns, design.ids[0]) == (("village_code", "household"), "1/1")
    assert (design.eligibility.assessed, design.eligibility.excluded, design.eligibility.unanswered) == (120, 34, 17)


def test_masked_letters_never_change():
    names = ["clusters-in-strata", "eligible", "eligible-numbered-rows", "ids-of-two-columns"]
    assert ["".join(arm_letters(cubenb.load_study(FOLDER / name))) for name in names] == ["AB", "AB", "BA", "BA"]
