"""`cubenb randomize` gives what the library gives, and writes nothing when it refuses."""

import inspect
import json
from pathlib import Path

import pytest

import cubenb
from cubenb.cli.run import build_parser
from cubenb.cli.values import flag_of
from cubenb.data.options import READ_OPTIONS
from cubenb.designs.methods.table import METHODS
from cubenb.designs.plan.fields import FIELDS

pytestmark = pytest.mark.filterwarnings("ignore::cubenb.CubenbWarning")

RANDOMIZE = "randomize baseline.csv --id hhid --covariates income,head_age --seed 7 --out study --no-plan"


def test_every_option_of_the_library_has_a_flag():
    help = " ".join(build_parser()[1]["randomize"].format_help().split()).replace("gram- ", "gram-")
    design_options = list(inspect.signature(cubenb.Design).parameters)[1:]
    design_options.remove("waves")  # it records what `cubenb add-wave` did
    assert [name for name in (*design_options, *READ_OPTIONS, *FIELDS) if flag_of(name) not in help] == []
    assert [word for name in METHODS for word in (name, *METHODS[name].options) if word not in help] == []


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--covariates 'hh_s*, DISTRICT'", {"covariates": ["income", "head_age", "hh_size", "district"]}),
        ("--covariates head_*", {"covariates": ["income", "head_age", "head_female", "head_education"]}),
        ("--moments 2 --interactions all", {"moments": 2, "interactions": True}),
        (
            "--moments income=3 --interactions head_age:income",
            {"moments": {"income": 3}, "interactions": [("head_age", "income")]},
        ),
        ("--probability 1/3", {"probability": 1 / 3}),
        ("--probability 30%", {"probability": 0.3}),
        ("--probability chance", {"probability": "chance"}),
        ("--arms 'none=2,cash grant=1'", {"arms": {"none": 2, "cash grant": 1}}),
        ("--arms none:2,cash:1", {"arms": {"none": 2, "cash": 1}}),
        ("--arms none=rest,cash=chance", {"arms": {"none": "rest", "cash": "chance"}}),
        ("""--arms '3,1,"a, b"'""", {"arms": ["3", "1", "a, b"]}),
        ("--factorial cash,no/low/high", {"arms": cubenb.factorial_arms("cash", ["no", "low", "high"])}),
        (
            "--treated 25 --strata district --cluster village",
            {"treated": 25, "strata": ["district"], "cluster": "village"},
        ),
        (
            "--covariates hh_size --kinds hh_size=category",
            {"covariates": ["income", "head_age", "hh_size"], "kinds": {"hh_size": "category"}},
        ),
        (
            "--landing lp --method-options metric=inverse-covariance",
            {"landing": "lp", "method_options": {"metric": "inverse-covariance"}},
        ),
        (
            "--method rerandomize --method-options acceptance=0.2,max-tries=500",
            {"method": "rerandomize", "method_options": {"acceptance": 0.2, "max_tries": 500}},
        ),
    ],
)
def test_the_command_line_draws_what_the_library_does(cli, households, flags, options):
    cli(f"{RANDOMIZE} {flags}")
    design = cubenb.Design(households, **{"id": "hhid", "covariates": ["income", "head_age"], **options})
    saved = cubenb.load_study("study")
    assert saved.design.options == design.options
    assert saved.table.to_numpy().tolist() == design.randomize(7).table.to_numpy().tolist()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariates incme", "Did you mean 'income'"),
        ("--covariates pre_*", "No column matches"),
        ("--id village", "repeated IDs"),
        ("--probability 1.5", "use --treated"),
        ("--probability 0,5", "no column '0,5'"),
        ("--arms none=2,cash", "not 'cash'"),
        ("--arms a=1,a=2", "twice"),
        ("--moments two", "moments"),
        ("--interactions income", "pairs such as"),
        ("--method cub", "Did you mean 'cube'"),
        ("--method-options phi=0.5", "no option 'phi'"),
        ("--seed -1", "0 or more"),
        ("--subgroups nowhere", "no column 'nowhere'"),
        ("--contrasts cash:control", "the arm 'cash'"),
        ("--outcomes y*", "in full"),
        ("--alpha 5", "Write 5% as 0.05"),
        ("--plan nowhere.json", "could not be read"),
        ("--plan baseline.csv", "must be JSON"),
        ("--sheet 2", "does not apply"),
        ("--out baseline.csv", "is a file"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, households, flags, message):
    outcome = cli(f"{RANDOMIZE} {flags}", status=1)
    assert message in outcome.err and "Error: " in outcome.err and outcome.out == ""
    assert [path.name for path in Path().iterdir()] == ["baseline.csv"]


def test_advice_names_flags_and_following_it_works(cli):
    cells = ["refused", "-99", "-88", *(str(20 + number) for number in range(20))]
    Path("b.csv").write_text("id,age\n" + "".join(f"{n},{cell}\n" for n, cell in enumerate(cells)), encoding="utf-8")
    line = "randomize b.csv --id id --covariates age --out study --no-plan"
    refusal = cli(line, status=1).err
    assert "--missing refused" in refusal and "--kinds age=category" in refusal
    assert "Read as number: 'age'" in cli(f"{line} --missing -99,-88 --missing refused").out
    assert cubenb.load_study("study").design.data["age"].isna().sum() == 3
    cli("verify study --baseline b.csv")


def test_replacing_a_study_renews_its_plan_and_keeps_the_old_one(cli, households):
    line = "randomize baseline.csv --id hhid --covariates income --out study"
    said = cli(line).out
    first, seed = Path("study/plan.html").read_bytes(), str(cubenb.load_study("study").seed)
    assert seed not in said and seed.encode() not in first
    assert "--overwrite and --reason why" in cli(line, status=1).err
    cli(f"{line} --overwrite --reason 'The wrong wave was read'")
    assert "The wrong wave was read" in Path("study/plan.html").read_text(encoding="utf-8")
    assert Path("study/history/draw-1/plan.html").read_bytes() == first


def test_plan_fields_come_from_a_file_and_flags_overrule_it(cli, households):
    Path("plan.json").write_text(json.dumps({"title": "From the file", "unit": "household"}), encoding="utf-16")
    flags = (
        "--title Cash --outcomes a,b --subgroups district --contrasts treatment:control --take-up 80% --test-draws 99"
    )
    cli(f"{RANDOMIZE} --plan plan.json {flags} --seed-source dice")
    saved = cubenb.load_study("study")
    assert saved.seed_source == "dice"
    assert saved.plan == cubenb.Plan(
        title="Cash",
        unit="household",
        outcomes=["a", "b"],
        subgroups=["district"],
        contrasts=[("treatment", "control")],
        take_up=0.8,
        test_draws=99,
    )
