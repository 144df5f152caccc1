import csv
import io
import re

import numpy as np
import openpyxl
import pytest
from scipy import stats

import cubenb
from cubenb.report.balance.table import render_balance_table

AWKWARD = ['=a_$%&#{}\\<>",b', "+c", "@d"]


def csv_rows(source):
    return list(csv.reader(io.StringIO(render_balance_table(source, ".csv").decode("utf-8-sig"))))


def line(rows, label):
    """A line's two rows, as numbers."""
    place = next(k for k, row in enumerate(rows) if row[0] == label)
    return [[float(cell.strip("[]")) for cell in row[1:] if cell] for row in rows[place : place + 2]]


def test_two_arms_match_pandas_and_scipy(baseline, make_design):
    assignment = make_design(method="complete").randomize(4)
    control, treated = (baseline["age"][assignment.arm_codes == code] for code in (0, 1))
    top, bottom = line(csv_rows(assignment), "age")
    difference = treated.mean() - control.mean()
    assert top == pytest.approx(
        [120, control.mean(), treated.mean(), difference, difference / baseline["age"].std()], abs=0.005
    )
    p_value = stats.ttest_ind(treated, control, equal_var=False).pvalue
    assert bottom == pytest.approx([control.std(), treated.std(), p_value], abs=0.005)


def test_levels_gaps_and_weights_get_their_own_spreads(baseline, make_design):
    data = baseline.assign(kind=np.repeat(["b", "a", "c", None], [20, 30, 55, 15]))
    assignment = make_design(data, covariates=["kind"], probability="chance", method="coin").randomize(2)
    rows, weights = csv_rows(assignment), 1 / assignment.table["probability"]
    for level in "abc":
        top, bottom = line(rows, f"kind: {level}")
        members = data["kind"].notna() & (assignment.arm_codes == 1)
        share, count = np.average(data["kind"][members] == level, weights=weights[members]), members.sum()
        assert top[0] == 105
        assert [top[2], bottom[1]] == pytest.approx(
            [share, (share * (1 - share) * count / (count - 1)) ** 0.5], abs=5e-4
        )


@pytest.mark.parametrize(("arms", "differences"), [(3, 3), (4, 6), (7, 6)])
def test_any_number_of_arms(arms, differences, make_design, read_back):
    assignment = make_design(arms=[f"arm{k}" for k in range(arms)], method="complete").randomize(1)
    balance = cubenb.check_balance(assignment, draws=50)
    rows = csv_rows(balance)
    assert rows[0].count("Mean") == arms
    assert len(line(rows, "age")[1]) == arms + differences
    joint = balance.joint_table.set_index("comparison")["p_value"]["arm2 against arm0"]
    shown = next(row for row in rows if row[0].startswith("Joint"))[rows[1].index("(3)−(1)")]
    assert float(shown) == pytest.approx(joint, abs=5e-4)
    if arms == 7:
        text = read_back(in_a_paper(render_balance_table(balance, ".tex")), ".tex")
        assert all(f"arm{k}" in text for k in range(arms))
        assert set(re.findall(r"Table (\d)", text)) == {"1"}


def in_a_paper(table):
    packages = b"".join(re.findall(rb"^% (\\usepackage.*)", table, flags=re.MULTILINE))
    return rb"\documentclass{article}" + packages + b"\\begin{document}\n" + table + rb"\end{document}"


@pytest.fixture(scope="module")
def awkward(baseline, make_design):
    data = baseline.rename(columns={"age": AWKWARD[0]})
    return make_design(data, covariates=[AWKWARD[0]], arms=AWKWARD[1:]).randomize(1, plan=cubenb.Plan(unit="=x"))


def test_text_stays_text_in_latex(awkward, read_back):
    text = read_back(in_a_paper(render_balance_table(awkward, ".tex")), ".tex")
    assert all(label in text for label in AWKWARD)


def test_text_stays_text_in_csv(awkward):
    cells = [cell for row in csv_rows(awkward) for cell in row]
    assert f"'{AWKWARD[0]}" in cells
    assert not [cell for cell in cells if re.match(r"[=+@]|-\D|\([\d.]+\)$", cell)]  # Excel reads (1) as -1


def test_excel_holds_text_as_text_and_numbers_in_full(awkward, baseline, tmp_path):
    sheet = openpyxl.load_workbook(cubenb.export_balance_table(awkward, tmp_path / "table.xlsx")).active
    assert {cell.data_type for row in sheet.iter_rows() for cell in row} == {"s", "n"}
    assert sheet["A3"].value == AWKWARD[0]
    control = baseline["age"][awkward.arm_codes == 0]
    assert (sheet["C3"].value, sheet["C4"].value) == pytest.approx((control.mean(), control.std()))
    assert sheet["C4"].number_format == '"("#,##0.00")"'


def test_extra_columns_dates_and_clusters(make_design, baseline):
    assignment = make_design(cluster="village", covariates=["joined"]).randomize(1)
    rows = csv_rows(cubenb.check_balance(assignment, extra=["age"], draws=50))
    labels = [row[0] for row in rows if row[0]]
    assert labels[:6] == [
        "joined",
        "Observations per cluster",
        "Not used in the randomization",
        "age",
        "Observations",
        "Clusters",
    ]
    assert rows[2][2] == f"{baseline['joined'][assignment.arm_codes == 0].mean():%Y-%m-%d}"


def test_refusals(make_design, tmp_path):
    for source, name, message in [
        (make_design(), "table.csv", "Randomize first"),
        (make_design().randomize(1), "table.pdf", ".tex, .xlsx or .csv"),
        (make_design(covariates=[]).randomize(1), "table.csv", "No covariate varies"),
    ]:
        with pytest.raises(cubenb.CubenbError, match=message):
            cubenb.export_balance_table(source, tmp_path / name)
