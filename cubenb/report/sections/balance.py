"""The balance to expect from the design and, after the draw, the balance that it gave."""

from cubenb import display
from cubenb.balance.check import check_balance
from cubenb.balance.expected import expected_balance
from cubenb.report import document as doc
from cubenb.report.balance.sheet import BalanceSheet
from cubenb.report.subject import Subject

_NEAR_ONE = 0.75
_OBTAINED = "Balance obtained"


def section(subject: Subject) -> list[doc.Block]:
    expected = subject.remembered("balance", lambda: _expected(subject))
    if not expected:
        return []
    real = "is" if subject.assignment else "will be"
    blocks: list[doc.Block] = [
        doc.Heading("Balance", "balancing"),
        doc.paragraph(*expected, f"None of these draws {real} the real one.", lead="Balance to expect"),
    ]
    if subject.assignment is None:
        return blocks
    if 0 in subject.assignment.counts.values():
        return [*blocks, doc.paragraph("The draw left an arm empty, so the arms cannot be compared.", lead=_OBTAINED)]
    sheet = BalanceSheet(subject, check_balance(subject.assignment))
    blocks.append(doc.paragraph(*_obtained(subject, sheet), lead=_OBTAINED))
    if reading := _on_p_values(subject, sheet):
        blocks.append(doc.paragraph(*reading, lead="Reading the p-values"))
    return [*blocks, sheet.table(), *([sheet.love_plot()] if sheet.lines else [])]


def _expected(subject: Subject) -> list[doc.Text]:
    design, expected = subject.design, expected_balance(subject.design)
    if expected.table.empty:
        return []
    said: list[doc.Text] = [
        f"The design was tried on the baseline data in {expected.draws:,} simulated draws.",
        f"In the median draw, the largest difference {_between(subject)} in any variable was "
        f"{_size(expected.largest)} standard deviations, and over all draws the root mean square difference was "
        f"{_size(expected.imbalance**0.5)}.",
    ]
    if not design.procedure.fixes_only_sizes or subject.stratified:
        said.append(
            f"Under complete randomization{' without strata' if subject.stratified else ''} "
            f"({expected.draws_complete:,} draws) the same figures were {_size(expected.largest_complete)} and "
            f"{_size(expected.imbalance_complete**0.5)}."
        )
    return said


def _between(subject: Subject) -> str:
    return "between any two arms" if subject.several_arms else "between the arms"


def _size(difference: float) -> str:
    return "less than 0.0001" if difference < 1e-4 else display.number(difference, 2)


def _obtained(subject: Subject, sheet: BalanceSheet) -> list[doc.Text]:
    table, joint = sheet.balance.table, sheet.balance.joint
    shown = "Table @balance and Figure @love compare" if sheet.lines else "Table @balance compares"
    said = [
        doc.marked(shown + " the arms as drawn."),
        f"The largest difference {_between(subject)} in any variable{', listed or not,' if sheet.withheld else ''} is "
        f"{_size(table['std_difference'].abs().max())} standard deviations.",
    ]
    if joint is not None:
        across = f" across all {len(subject.design.arms)} arms" if subject.several_arms else ""
        said.append(f"The joint test{across} gives a p-value of {display.p_value(joint.p_value)}.")
    return said


def _on_p_values(subject: Subject, sheet: BalanceSheet) -> list[doc.Text]:
    premise = (
        "The customary tests ask whether a difference is larger than unrestricted randomization would leave, and "
        "under such randomization their p-values are spread evenly between 0 and 1."
    )
    if subject.flies:
        p_values = sheet.balance.table["p_value"].dropna()
        short = (
            f", since with {subject.unit.count(subject.design.units.count)} the last few to be assigned "
            f"leave visible differences"
        )
        middle = p_values.median()
        median = f"Here their median is {display.p_value(middle)}{short if middle < _NEAR_ONE else ''}."
        return [
            premise,
            "The cube removes most of each difference by construction, while the tests’ standard errors stay as they "
            "were, so the p-values are pushed toward 1, and tend to 1 as the sample grows (Davezies, Hollard and "
            "Vergara Merino 2024, Proposition 1).",
            median if len(p_values) > 1 else "",
            "Values near 1 are the expected result of the method, and no sign that the draw was selected or the "
            "data altered. They say nothing about characteristics that were not balanced, which are equal between the "
            "arms in expectation only.",
        ]
    if subject.term_count or subject.stratified:
        return [premise, "They take no account of this design’s restrictions, so they tend to be larger here."]
    return []
