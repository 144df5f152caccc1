"""The library's advice names options as Python spells them. In a wizard it names the fields."""

import re

from cubenb.data.options import READ_OPTIONS
from cubenb.designs.plan.fields import FIELDS

_VALUE = r"""\[(?:"[^"]*"|[^]"])*\]|\{[^}]*\}|"[^"]*"|'[^']*'|\w+(?:,\d{3})*"""
_READING = {name: f"“{option.label}” (in Reading options)" for name, option in READ_OPTIONS.items()}
_PLAN = {name: f"“{field.label}”" for name, field in FIELDS.items() if field.group != "trial"}
_FIELDS = (
    _PLAN
    | _READING
    | {
        "eligible": "“Who is eligible” (in the Data step)",
        "baseline": "“More baseline columns”",
        "kinds": "“Read as” (in the list of the file's columns)",
        "id": "“ID in the endline”",
        "probability": "“Probability of treatment”",
        "arms": "“Arms”",
        "moments": "the menu beside each covariate",
        "treated": "“Number treated”",
        "method": "“Method”",
        "landing": "“The last few units”",
        "control": "“Control arm”",
    }
)
_KEYWORD = re.compile(rf"\b({'|'.join(_FIELDS)})=({_VALUE})?")
_KIND = re.compile(r""":\s*["'](.*?)["']\s*[,}]""")
_KIND_NAMES = {"binary": "yes or no", "multiple": "select multiple"}
_PHRASES = {
    " (restricted=True)": "",
    "or say only_new=True": "or tick “Skip the rows that are in the study already”",
    "Pass check_balance(assignment, extra=[...]).": "Add other columns in the Balance step.",
}


def kind_name(kind: str) -> str:
    return _KIND_NAMES.get(kind, kind.replace("binary:", "1 if ", 1))


def with_directions(message: str) -> str:
    for phrase, instead in _PHRASES.items():
        message = message.replace(phrase, instead)
    return _KEYWORD.sub(_as_field, message)


def names_a_reading_option(message: str) -> bool:
    return any(found[1] in _READING for found in _KEYWORD.finditer(message))


def _as_field(keyword: re.Match[str]) -> str:
    name, value = keyword[1], keyword[2]
    if value is None:
        return _FIELDS[name]
    if name == "kinds":
        kinds = _KIND.findall(value)
        value = f'"{kind_name(kinds[-1])}"' if kinds else value
    elif value.startswith("["):
        value = value[1:-1]
    value = {"True": "yes", "False": "no"}.get(value, value)
    return f"{value} under {_FIELDS[name]}"
