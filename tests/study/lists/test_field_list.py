"""Field lists, read back by other libraries, and held to each survey tool's published rules."""

import csv
import io
import re
import shutil
import subprocess
from collections import Counter
from functools import partial
from itertools import permutations

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

import cubenb
from cubenb.errors import collect_cautions
from cubenb.study.exports import render_assignment
from cubenb.study.lists.masking import arm_letters

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")
OPTIONS = {"id": "pid", "covariates": ["age"], "cluster": "village", "strata": ["zone"], "method": "complete"}
VILLAGES = {code: f"Kéré {code}" for code in range(1, 13)}


@pytest.fixture(scope="module")
def people():
    """120 invented people, in no useful order."""
    rows = np.random.default_rng(3).permutation(120)
    return pd.DataFrame(
        {
            "pid": rows + 1,
            "village": rows % 12 + 1,
            "zone": np.where(rows % 12 % 3 == 0, "South", "North"),
            "age": rows % 50 + 18,
            "name": [f"Zoë Ouédraogo-{row}" for row in rows],
            "phone": [f"0712{row:06d}" for row in rows],
            "chief": np.where(rows < 12, "", [f"Chief {row % 12 + 1}" for row in rows]),
        }
    )


@pytest.fixture(scope="module")
def source(people, tmp_path_factory):
    path = tmp_path_factory.mktemp("lists") / "baseline.dta"
    pyreadstat.write_dta(people, path, variable_value_labels={"village": VILLAGES})
    return path


@pytest.fixture(scope="module")
def drawn(source):
    return cubenb.Design(cubenb.read_table(source), **OPTIONS).randomize(1)


@pytest.fixture(scope="module")
def loaded(drawn, source):
    cubenb.save_study(drawn, source.parent / "study")
    return cubenb.load_study(source.parent / "study")


def listed(assignment, **options):
    return pd.read_csv(io.BytesIO(render_assignment(assignment, ".csv", **options)), dtype=str, keep_default_na=False)


def test_the_cluster_and_strata_follow_the_arm(people, loaded, source):
    table = listed(loaded)
    assert list(table.columns) == ["pid", "arm", "arm_code", "probability", "village", "zone"]
    assert table.village.tolist() == people.village.map(VILLAGES).tolist()
    assert render_assignment(loaded, ".csv") == (source.parent / "study" / "assignment.csv").read_bytes()


def test_stata_gets_the_baselines_own_codes(people, drawn, loaded, tmp_path):
    for assignment in (drawn, loaded):
        table, about = pyreadstat.read_dta(cubenb.export_assignment(assignment, tmp_path / "a.dta", overwrite=True))
        assert table[["pid", "village", "zone"]].to_numpy().tolist() == people.iloc[:, :3].to_numpy().tolist()
        assert about.variable_value_labels["village"] == VILLAGES


def test_carried_columns_go_by_id_and_stay_as_typed(people, loaded, source, tmp_path):
    others = pd.concat([people, people[:1].assign(pid=999)])[::-1]
    others.assign(mobile="+226" + others.phone).to_csv(tmp_path / "more.csv", index=False)
    table = listed(loaded, baseline=tmp_path / "more.csv", columns=["Phone", "mobile", "zone", "name"])
    assert list(table.columns[5:]) == ["zone", "phone", "mobile", "name"]
    assert table.phone.tolist() == people.phone.tolist()
    assert table.mobile.tolist() == ("+226" + people.phone).tolist()
    assert b"0712" not in b"".join(path.read_bytes() for path in (source.parent / "study").iterdir())


def test_one_row_a_cluster(people, drawn, loaded):
    table = listed(loaded, by="cluster", baseline=people.sort_values("pid"), columns="chief")
    assert list(table.columns) == ["village", "arm", "arm_code", "probability", "zone", "members", "chief"]
    expected = people.assign(arm=drawn.table.arm).groupby("village").agg({"arm": "first", "chief": "max"})
    assert table.set_index("village")[["arm", "chief"]].T.to_dict() == expected.rename(VILLAGES).T.to_dict()
    assert set(table.members) == {"10"}
    for ids in (["village", "pid"], None):
        other = drawn.design.with_options(id=ids).randomize(1)
        assert list(listed(other, by="cluster").columns[:2]) == ["village", "arm"]


def test_a_reordered_list_keeps_each_date_with_its_row(people, drawn):
    dated = people.assign(day=pd.Timestamp("2024-01-01") + pd.to_timedelta(people.pid, "D"))
    table = pd.read_stata(io.BytesIO(render_assignment(drawn, ".dta", masked=True, baseline=dated, columns=["day"])))
    assert (table.day - pd.Timestamp("2024-01-01")).dt.days.tolist() == table.pid.tolist() == list(range(1, 121))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.csv", {"by": "cluster", "columns": ["age"]}, "'age' differs between members of the clusters 'Kéré"),
        ("a.csv", {"by": "village"}, "by cannot be"),
        ("a.csv", {"columns": ["phone"]}, "original file with baseline="),
        ("a.xlsx", {"format": "odk"}, r"is a \.csv file"),
        ("a.csv", {"format": "kobo"}, "format cannot be"),
        ("a.csv", {"masked": True, "baseline": "b.csv"}, "Name the columns"),
        ("a.csv", {"key": "a.csv"}, "a file of its own"),
    ],
)
def test_refusals_write_nothing(loaded, tmp_path, monkeypatch, name, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cubenb.CubenbError, match=message):
        cubenb.export_assignment(loaded, name, **options)
    assert list(tmp_path.iterdir()) == []


def test_the_excel_list_is_sorted_and_prints_whole(people, drawn, tmp_path, unavailable):
    path = cubenb.export_assignment(drawn, tmp_path / "list.xlsx", columns=["name", "phone", "chief"])
    sheet = openpyxl.load_workbook(path).active
    expected = people.assign(arm=drawn.table.arm).sort_values(["zone", "village", "pid"])[["pid", "arm", "phone"]]
    assert [[row[0], row[1], row[7]] for row in sheet.values][1:] == expected.to_numpy().tolist()
    assert sheet.freeze_panes == "A2"
    office = shutil.which("soffice") or unavailable("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run([office, profile, "--headless", "--convert-to", "pdf", path], cwd=tmp_path, check=True)
    pages = subprocess.check_output(["pdftotext", "-layout", tmp_path / "list.pdf", "-"], text=True).split("\f")[:-1]
    assert len(pages) > 1 and all(re.match(r"\s*pid .* chief\n", page) for page in pages)
    assert len(re.findall(r"Zoë Ouédraogo-\d+ +0712\d{6}", "".join(pages))) == 120


AWKWARD = ["name", "Label", "__id", "2nd visit", "Âge", "AGE", "sortby", "redcap_event_name", "form_complete", "a___1"]


def for_tool(drawn, people, tool):
    extra = people.assign(**dict.fromkeys([*AWKWARD[1:], "姓名", "x" * 200], "one\r\ntwo"), ok=True, sum="=1+1")
    with collect_cautions() as cautions:
        content = render_assignment(drawn, ".csv", baseline=extra, columns=extra.columns, format=tool)
    assert not content.startswith(b"\xef\xbb\xbf") and b"\r" not in content and content.count(b"\n") == 121
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8"))))
    names = content.decode().partition("\n")[0].split(",")
    assert len({name.lower() for name in names}) == len(names) >= extra.shape[1] + 3
    assert [row["arm_code"] for row in rows] == list(map(str, drawn.arm_codes))
    assert people.name[0] in rows[0].values() and (rows[0]["ok"], rows[0]["sum"]) == ("1", "=1+1")
    assert "2nd visit → v_2nd_visit" in cautions[0] and "without opening it" in cautions[1]
    return names, rows


@pytest.mark.parametrize("ids", ["pid", ["village", "pid"]])
class TestSurveyTools:
    def test_odk(self, drawn, people, ids):
        """Central's "Importing CSVs into Entity Lists", and the XForms specification of entity properties."""
        names, rows = for_tool(drawn.design.with_options(id=ids).randomize(1), people, "odk")
        names.remove("label")
        assert all(re.fullmatch(r"(?!__|(name|label)$)[a-z_][\w.-]*", name, re.I | re.A) for name in names)
        assert len({row["label"] for row in rows} - {""}) == 120 and "pid" in names

    def test_surveycto(self, drawn, people, ids):
        """SurveyCTO's "Pre-loading data into a form": unique names, and a column *_key that names each row."""
        names, rows = for_tool(drawn.design.with_options(id=ids).randomize(1), people, "surveycto")
        assert names[0].endswith("_key") and len({row[names[0]] for row in rows}) == 120
        assert all(re.fullmatch(r"(?!sortby$)[A-Za-z]\w{,63}", name, re.A) for name in names)

    def test_redcap(self, drawn, people, ids):
        """The Data Import Tool: the record ID first, lower-case names, raw codes, and none of REDCap's own columns."""
        names, rows = for_tool(drawn.design.with_options(id=ids).randomize(1), people, "redcap")
        assert names[0] == ("pid" if ids == "pid" else "record_id") and len({row[names[0]] for row in rows}) == 120
        assert all(re.fullmatch("[a-z][a-z0-9_]{,99}", name) for name in names)
        assert not any(re.search("^redcap_|___|_complete$|_timestamp$", name) for name in names)
        assert [row["village"] for row in rows] == list(map(str, people.village))


def test_ids_that_redcap_forbids_are_refused():
    drawn = cubenb.Design(pd.DataFrame({"id": ["a#1", "b"]}), id="id", method="complete").randomize(1)
    with pytest.raises(cubenb.CubenbError, match="'a#1'"):
        render_assignment(drawn, ".csv", format="redcap")


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".dta"])
def test_a_masked_list_and_its_key(drawn, loaded, tmp_path, suffix):
    with collect_cautions() as cautions:
        path = cubenb.export_assignment(loaded, tmp_path / f"list{suffix}", masked=True)
    read = {".csv": pd.read_csv, ".xlsx": partial(pd.read_excel, engine="openpyxl"), ".dta": pd.read_stata}
    table = read[suffix](path)
    assert list(table.columns) == ["pid", "arm", "village", "zone"] and cautions == []
    assert not re.search(b"control|treatment", path.read_bytes())
    key = pd.read_csv(tmp_path / "list-key.csv", index_col="letter").arm
    assert table.set_index("pid").arm.map(key).to_dict() == drawn.table.set_index("pid").arm.to_dict()
    assert suffix == ".xlsx" or table.pid.is_monotonic_increasing
    cubenb.export_assignment(drawn, tmp_path / "again.csv", key=tmp_path / "list-key.csv")  # the same key
    with pytest.raises(cubenb.CubenbError, match="already exists"):
        other = drawn.design.with_options(arms=["a", "b"]).randomize(1)
        cubenb.export_assignment(other, tmp_path / "other.csv", key=tmp_path / "list-key.csv")


def test_every_key_is_as_likely_whether_the_seed_or_the_unlisted_data_is_unknown(people):
    def design(shift):
        data = people[:6].assign(age=people.age[:6] + shift)
        return cubenb.Design(data, id="pid", covariates=["age"], arms=["a", "b", "c"], method="complete")

    codes, fixed = [0, 1, 2] * 2, design(0)
    by_seed = [cubenb.Assignment(fixed, codes, seed) for seed in range(120)]
    by_data = [cubenb.Assignment(design(shift), codes, 1) for shift in range(120)]
    for assignments in (by_seed, by_data):
        keys = Counter(tuple(arm_letters(assignment)) for assignment in assignments)
        assert sum((keys[key] - 20) ** 2 / 20 for key in permutations("ABC")) < 20.5  # χ²(5), at 0.001


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"probability": 0.25}, "unequal probabilities"),
        ({"arms": list("abcdefg"), "cluster": None}, "sizes are unequal"),
        ({"covariates": []}, "work out the key"),
    ],
)
def test_what_would_unmask_a_list_is_said(drawn, options, message):
    with pytest.warns(cubenb.CubenbWarning, match=message):
        render_assignment(drawn.design.with_options(**options).randomize(1), ".csv", masked=True)


def test_no_column_gives_the_arms_away(people, drawn):
    with pytest.raises(cubenb.CubenbError, match="'kit' would give the arms away"):
        listed(drawn, masked=True, baseline=people.assign(kit=drawn.arm_codes * 5), columns=["kit"])
    data = people.assign(chance=np.where(people.zone == "North", 0.3, 0.6))
    unequal = cubenb.Design(data, id="pid", probability="chance", strata=["chance"], method="complete").randomize(1)
    assert list(listed(unequal, masked=True).columns) == ["pid", "arm"]
