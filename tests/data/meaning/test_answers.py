"""Select-multiple questions, and the numbers that look like them."""

import numpy as np
import pandas as pd
import pytest

import cubenb
from cubenb.data.meaning.columns import interpret
from cubenb.errors import CubenbError, collect_cautions

WORDS = ["maize", "beans", "rice", "yam", "teff"]
CHOSEN = np.random.default_rng(1).random((120, 5)) < [0.6, 0.5, 0.3, 0.4, 0.25]
CHOSEN[~CHOSEN.any(axis=1), 0] = True


def file_of(cells, delimiter=",", other=None):
    rows = (f'h{row}{delimiter}"{cell}"{delimiter}"{other or row}"\n' for row, cell in enumerate(cells))
    return delimiter.join(["id", "crops", "other\n"]) + "".join(rows)


def answers(table):
    column = interpret(table, "crops", "multiple")
    return [{a for a in column.answers if column.indicator(a)[row] == 1} for row in range(len(table))]


def survey(names=WORDS, separator=" "):
    cells = [separator.join(np.array(names)[row][:: 1 if k % 2 else -1]) for k, row in enumerate(CHOSEN)]
    return pd.DataFrame({"id": range(120), "crops": [None, *cells[1:]], "age": np.arange(120) % 37})


@pytest.mark.parametrize(
    ("cells", "mark", "numbers"),
    [
        (["1,3", "2", "2,4", "1"], ",", [1.3, 2, 2.4, 1]),
        (["1,3", "2,4", "1,2"], ",", [1.3, 2.4, 1.2]),
        (["3,1", "2", "1,2", "3"], ",", [3.1, 2, 1.2, 3]),
        (["1,10", "2", "2,4", "10"], ",", [1.1, 2, 2.4, 10]),
        (["101 102", "103", "101 104"], " ", [101102, 103, 101104]),
        (["1 101", "1", "101"], " ", [1101, 1, 101]),
    ],
)
def test_cells_that_fit_both_readings_are_refused_and_both_remedies_work(read_text, cells, mark, numbers):
    table = read_text(file_of(cells)).table
    for doubted in (table, pd.DataFrame({"crops": cells}), read_text(file_of(cells, other="0.5")).table):
        with pytest.raises(CubenbError, match=r'kinds={"crops": "multiple"}.*decimal='):
            interpret(doubted, "crops")
        assert answers(doubted) == [set(cell.split(mark)) for cell in cells]
    decided = read_text(file_of(cells), decimal="," if mark == "," else ".").table
    assert interpret(decided, "crops").values.tolist() == numbers


def test_a_decimal_mark_that_was_only_inferred_does_not_settle_spaces(read_text):
    table = read_text('id,crops,a,b\n1,101 102,"1,234",0.5\n2,103,"2,345",0.25\n3,101 104,12,1.5\n').table
    assert table["a"].tolist() == [1234, 2345, 12]
    with pytest.raises(CubenbError, match="multiple"):
        interpret(table, "crops")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["12 500", "950", "13 250"], [12500, 950, 13250]),
        (["12 534", "951", "8 000"], [12534, 951, 8000]),
        (["1 500", "500", "2 750"], [1500, 500, 2750]),
        (["12,5", "13,7", "45"], [12.5, 13.7, 45]),
        (["1,65", "1,72", "1,80"], [1.65, 1.72, 1.8]),
        (["0,5", "1,25", "2"], [0.5, 1.25, 2]),
        (["1,3", "2,2", "4"], [1.3, 2.2, 4]),
    ],
)
def test_true_numbers_need_no_option(read_text, cells, numbers):
    found = read_text(file_of(cells))
    assert found.table["crops"].tolist() == numbers
    assert not found.warned


@pytest.mark.parametrize("layout", [{"delimiter": ";"}, {"other": "12,05"}])
def test_a_file_that_shows_decimal_commas_is_read_so_with_a_warning_that_can_be_followed(read_text, layout):
    found = read_text(file_of(["1,3", "2", "2,4", "1"], **layout))
    assert found.table["crops"].tolist() == [1.3, 2, 2.4, 1]
    assert '"multiple"' in found.warned
    assert answers(found.table) == [{"1", "3"}, {"2"}, {"2", "4"}, {"1"}]


def test_answers_that_became_numbers_for_good_are_refused(read_text):
    content = file_of(["1,20", "2", "2,4"])
    for table in (read_text(content, decimal=",").table, pd.DataFrame({"crops": [1.3, 2.0]})):
        with pytest.raises(CubenbError, match="has become numbers"):
            answers(table)
    for remedy in ({"text_columns": ["crops"]}, {"kinds": {"crops": "multiple"}}):
        assert answers(read_text(content, decimal=",", **remedy).table)[0] == {"1", "20"}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["sweet potato, Maize", "maize", "sweet potato"], [{"sweet potato", "Maize"}, {"Maize"}, {"sweet potato"}]),
        (["Yes, twice; Never", "Never"], [{"Yes, twice", "Never"}, {"Never"}]),
        (["Fruit (mango, fig), rice", "rice"], [{"Fruit (mango, fig)", "rice"}, {"rice"}]),
        (["1;2", "2, 3", "1 3 3", "NA"], [{"1", "2"}, {"2", "3"}, {"1", "3"}, set()]),
        ([1, 2, 10], [{"1"}, {"2"}, {"10"}]),
    ],
)
def test_cells_are_split_at_the_column_s_own_separator(cells, expected):
    assert answers(pd.DataFrame({"crops": cells})) == expected


def test_a_column_of_combinations_points_to_the_kind():
    with pytest.raises(CubenbError, match='"multiple"'):
        interpret(pd.DataFrame({"crops": ["1", "2", "1 3", "3"]}), "crops")
    with collect_cautions() as cautions:
        cubenb.Design(survey(), id="id", covariates=["crops"])
    assert '"multiple"' in " ".join(cautions)


def draw(table):
    return cubenb.Design(table, id="id", covariates=["crops", "age"], kinds={"crops": "multiple"}).randomize(seed=3)


def test_codes_and_words_give_one_draw_with_any_separator():
    spellings = [(WORDS, " "), (WORDS, ", "), (list("52314"), ";"), (list("12345"), ",")]
    assert len({draw(survey(*spelling)).arm_codes.tobytes() for spelling in spellings}) == 1


def test_each_answer_is_balanced_checked_described_and_saved(tmp_path):
    assignment = draw(survey())
    assert {term.name for term in assignment.design.terms} >= {f"crops includes {word}" for word in WORDS}
    balance = cubenb.check_balance(assignment, draws=50)
    shares = balance.table.set_index("term")["mean_arm"]
    for word, chosen in zip(WORDS, CHOSEN[1:].T, strict=True):
        assert shares[f"crops: {word}"] == pytest.approx(chosen[assignment.arm_codes[1:] == 1].mean())
    assert "teff" in balance.distribution_chart("crops").to_json()

    cubenb.save_study(assignment, tmp_path / "study")
    survey(separator=";").to_csv(tmp_path / "baseline.csv", index=False)
    assert cubenb.verify_study(tmp_path / "study", baseline=tmp_path / "baseline.csv").ok
    plan = cubenb.export_plan(cubenb.load_study(tmp_path / "study"), tmp_path / "plan.md").read_text(encoding="utf-8")
    assert "Select multiple, 5 answers" in plan
    assert "crops: teff" in plan
