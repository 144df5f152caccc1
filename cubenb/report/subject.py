"""What a document is about: a design, its draw if there is one, its plan, and the words for its units."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from cubenb.data.provenance import provenance_of
from cubenb.designs.design import Assignment, Design
from cubenb.designs.plan import Plan
from cubenb.designs.terms import CONSTANT, EMPTY
from cubenb.report.document import Text, blank, code, enumerated

_IRREGULAR = {"child": "children", "person": "people", "woman": "women", "man": "men", "stratum": "strata"}
_IRREGULAR |= {"bus": "buses", "campus": "campuses", "wife": "wives", "midwife": "midwives", "staff": "staff"}
# Spelled out, because strftime would follow the computer's language.
_MONTHS = "January February March April May June July August September October November December"


@dataclass(frozen=True)
class Noun:
    one: str
    many: str

    @classmethod
    def of(cls, typed: str) -> "Noun":
        """Both forms of what a researcher typed in either. In `head of household` the first word changes."""
        phrase = re.sub(r"^(an?|the|one) ", "", " ".join(typed.split()), flags=re.IGNORECASE)
        head, *rest = re.split(r"(?= (?:of|in|with|at|aged|under|who) | \()", phrase, maxsplit=1)
        before, space, word = head.rpartition(" ")
        one, many = _forms(word.lower() if word.istitle() and not before else word)
        return cls(*(before + space + form + "".join(rest) for form in (one, many)))

    def count(self, number: float) -> str:
        """`1 village`, `60 villages`, or `30.5 villages` for an expectation."""
        return f"{amount(number)} {self.one if number == 1 else self.many}"

    @property
    def heading(self) -> str:
        return self.many[:1].upper() + self.many[1:]


def _forms(word: str) -> tuple[str, str]:
    for forms in _IRREGULAR.items():
        if word in forms:
            return forms
    for ending, one, many in [
        ("(?<=[^aeiou])(y|ies)", "y", "ies"),
        ("(?:(?<=ss)|(?<=[cs]h)|(?<=x))(es)?", "", "es"),
        ("s?", "", "s"),
    ]:
        if found := re.search(f"{ending}$", word):
            stem = word[: found.start()]
            return stem + one, stem + many
    return word, word


def amount(number: float) -> str:
    """A count, with one decimal if it is an expectation that is not whole."""
    return f"{number:,.1f}".removesuffix(".0")


def share(value: float) -> str:
    """A share that was chosen, such as a level or a power, to all its digits."""
    return f"{100 * value:.6g}%"


def day(timestamp: str) -> str:
    """`21 December 2026`, from an ISO time."""
    try:
        moment = datetime.fromisoformat(timestamp)
    except ValueError:
        return timestamp or "an unrecorded date"
    return f"{moment.day} {_MONTHS.split()[moment.month - 1]} {moment.year}"


def today() -> str:
    return day(datetime.now(UTC).isoformat())


STRATUM = Noun("stratum", "strata")

_Result = TypeVar("_Result")
_REMEMBERED: WeakKeyDictionary[Design, dict[Hashable, Any]] = WeakKeyDictionary()

# What stands in the place of each field that only the researcher can fill.
OPEN_FIELDS = {
    "title": "title of the trial",
    "investigators": "investigators",
    "registration": "registry and number",
    "unit": "what one row of the data is",
    "cluster_unit": "what one cluster is",
    "drawn_by": "who draws the assignment",
    "concealment": "how the list reaches the field and is concealed until then",
    "access": "whether those who enrol or assign participants can see the list",
    "blinding": "who is blinded, and how",
}


@dataclass(frozen=True, eq=False)
class Subject:
    design: Design
    assignment: Assignment | None
    plan: Plan
    restricted: bool = False
    seed: int | None = None  # of the draw, made or to come

    @property
    def elsewhere(self) -> bool:
        """Whether other software made the draw."""
        return self.assignment is not None and self.assignment.seed is None

    @property
    def simulated(self) -> bool:
        return provenance_of(self.design.data).simulated

    @property
    def clustered(self) -> bool:
        return self.design.cluster is not None

    @property
    def stratified(self) -> bool:
        return self.design.units.stratum_count > 1

    @property
    def in_waves(self) -> bool:
        """Whether enrolment is in waves, or is planned to be."""
        planned = self.plan.enrolment == "waves" and self.design.procedure.waves != "refused"
        return planned or self.design.wave_count > 1

    @property
    def several_arms(self) -> bool:
        return len(self.design.arms) > 2

    @property
    def term_count(self) -> int:
        """How many terms the method uses."""
        uses = self.design.procedure.uses_covariates
        return sum(not term.set_aside for term in self.design.terms) if uses else 0

    @property
    def flies(self) -> bool:
        """Whether the draw is the paper's flight and landing, with something to balance."""
        return self.design.procedure.lands and self.term_count > 0

    @property
    def covariates_used(self) -> list[str]:
        """Those that the method uses, be it through others that imply them."""
        terms = (term for term in self.design.terms if term.role != "size" and term.set_aside not in (EMPTY, CONSTANT))
        return list(dict.fromkeys(term.covariate for term in terms)) if self.term_count else []

    @property
    def row(self) -> Noun:
        return Noun.of(self.plan.unit or ("observation" if self.clustered else "unit"))

    @property
    def unit(self) -> Noun:
        """What is assigned: a cluster or a row."""
        return Noun.of(self.plan.cluster_unit or "cluster") if self.clustered else self.row

    @property
    def sample(self) -> str:
        rows = self.row.count(self.design.n)
        return f"{rows} in {self.unit.count(self.design.units.count)}" if self.clustered else rows

    def field(self, name: str) -> Text:
        value: str = getattr(self.plan, name)
        return value or blank(OPEN_FIELDS[name])

    def column(self, name: str) -> Text:
        """A column by its label, if it has one, and its name."""
        column = self.design.column(name)
        unlabelled = column.label.casefold() == column.name.casefold()
        return code(column.name) if unlabelled else (f"“{column.label}” (", code(column.name), ")")

    def columns(self, names: tuple[str, ...]) -> Text:
        return enumerated([self.column(name) for name in names])

    def remembered(self, key: Hashable, simulate: Callable[[], _Result]) -> _Result:
        """Trial draws take seconds, so a second format reuses their result, which must not refer to the design."""
        known = _REMEMBERED.setdefault(self.design, {})
        if key not in known:
            known[key] = simulate()
        result: _Result = known[key]
        return result

    def without_secrets(self, text: str) -> str:
        """A researcher's remark on a draw, which may well quote its seed."""
        history = self.assignment.history if self.assignment else ()
        waves = self.assignment.later_waves if self.assignment else ()
        for seed in (
            () if self.restricted else (self.seed, *(draw.seed for draw in history), *(wave.seed for wave in waves))
        ):
            if seed is not None:
                digits = "[,. _]?".join(str(seed))
                text = re.sub(rf"(?<!\d){digits}(?!\d)", "[withheld]", text)
        return text


def sentence(text: str) -> str:
    """A researcher's words, closed with a full stop if they lack one."""
    return text if not text or text[-1] in ".!?" else f"{text}."


def typeset(prose: str) -> str:
    """A sentence that the library also prints in a terminal, with a printer's apostrophes. It quotes no user."""
    return prose.replace("'", "’")
