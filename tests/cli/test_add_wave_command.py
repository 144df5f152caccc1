import pandas as pd


def test_a_study_grows_from_the_command_line(cli, households):
    households[:100].to_csv("first.csv", index=False)
    households[:110].to_csv("longer.csv", index=False)
    households[110:122].to_csv("third.csv", index=False)
    cli("randomize first.csv --id hhid --covariates owns_land --out study --no-plan")
    before = pd.read_csv("study/assignment.csv")
    assert (
        "only the other 10" in (refusal := cli("add-wave study longer.csv", status=1).err) and "--only-new" in refusal
    )
    said = cli("add-wave study longer.csv --only-new --seed 5 --out second.csv").out
    assert "Wave 2 is saved in study, with 10 rows: control 5, treatment 5." in said
    assert "control 8, treatment 4" in cli("add-wave study third.csv --arms control=2,treatment=1").out
    assert "seeds of its 3 waves" in cli("verify study").out
    after = pd.read_csv("study/assignment.csv")
    assert after[:100].drop(columns="wave").equals(before)
    cli("export study --wave 2 --out again.csv")
    for name in ("second.csv", "again.csv"):
        assert pd.read_csv(name).equals(after[100:110].reset_index(drop=True))
