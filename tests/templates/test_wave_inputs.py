import pytest

import cubenb
from cubenb.templates.waves import study_and_newcomers


@pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
def test_the_example_grows_and_a_real_study_needs_its_file(tmp_path):
    for rows in (200, 220):
        folder, earlier, newcomers = study_and_newcomers("", "", {}, tmp_path)
        assert (earlier.design.n, len(newcomers)) == (rows, 20)
        cubenb.save_study(cubenb.add_wave(earlier, newcomers), folder)
    newcomers.to_csv(tmp_path / "wave.csv", index=False, sep=";")
    assert len(study_and_newcomers(str(folder), str(tmp_path / "wave.csv"), {"last_row": 6}, tmp_path)[2]) == 5
    with pytest.raises(cubenb.CubenbError, match="Set both"):
        study_and_newcomers(str(folder), "", {}, tmp_path)
