"""Part of the Data step: how rows are known, and which of them are in the trial."""

from collections.abc import Iterator
from functools import partial

from cubenb.designs.sample.eligibility import ANY
from cubenb.display import counted, listed
from cubenb_widgets.controls import markup
from cubenb_widgets.controls.form import Form, column_options
from cubenb_widgets.controls.frame import Part
from cubenb_widgets.controls.id_form import id_fields
from cubenb_widgets.controls.markup import link, tag
from cubenb_widgets.state.design import sample
from cubenb_widgets.state.design.state import DesignState
from cubenb_widgets.state.source import Table
from cubenb_widgets.state.typed import FieldError, problem_at

_MOST_VALUES = 200
_RULE = "A row takes part if it meets every condition. For a range such as age 18 to 65, a yes/no column is easiest."


def id_form(ui: Form, state: DesignState, table: Table, problem: FieldError | None) -> list[Part]:
    chosen, refusal = state.choices.id, problem_at(problem, "id")
    fields = id_fields(
        ui,
        "ID",
        chosen,
        table.columns,
        lambda names: state.choose(id=names),
        "None: number the rows",
        "It names each row in the list, and joins the endline later.",
    )
    blank = sample.blank_ids(table, state.choices) if refusal else ()

    def leave_out(*_: str) -> None:
        state.choose(eligible=state.choices.eligible | dict.fromkeys(blank, (ANY,)))

    ways_out = [
        tag("p", link("Leave out the rows without an ID", "leave"), ", if they are not part of the trial."),
        tag("p", link("Number the rows instead", "number"), ". The endline must then have these numbers."),
    ]
    said = markup.message("problem", refusal and tag("p", refusal), *(ways_out if blank else ()))
    panel = ui.panel("id", said, announces=True, leave=leave_out, number=lambda *_: state.choose(id=()))
    return [ui.grid("id", *fields, wide=True), panel]


def eligibility_fold(ui: Form, state: DesignState, table: Table, problem: FieldError | None) -> Part:
    rule, refusal = state.choices.eligible, problem_at(problem, "eligible")
    count = ui.task("counting").result("Counting", [table, rule], lambda _: sample.count_eligible(table, rule))
    conditions = (
        f"{name} is {'not blank' if ANY in values else listed(values, 'or')}" for name, values in rule.items()
    )
    summary = f"all {counted(len(table.data), 'row')}"
    if rule:
        summary = (f"{count[0]:,} of {counted(count[1], 'row')}: " if count else "") + listed(conditions)

    def content() -> Iterator[Part]:
        options = column_options(table.columns[~table.columns["name"].isin(list(rule))], "Choose a column")
        yield ui.grid("condition", ui.choice("Add a condition on", "", options, add, _RULE), wide=True)
        yield ui.column("conditions", *(_condition(ui, state, table, name) for name in rule))
        yield ui.panel("eligible", markup.message("problem", refusal), announces=True)

    def add(name: str) -> None:
        if name:
            state.choose(eligible=rule | {name: sample.first_guess(table, name)})

    return ui.fold("Who is eligible", summary, content, refused=refusal)


def _condition(ui: Form, state: DesignState, table: Table, name: str) -> Part:
    rule, chosen = state.choices.eligible, state.choices.eligible[name]
    counts = ui.keep("values", (table, name), partial(sample.value_counts, table, name))
    shown = counts if len(counts) <= _MOST_VALUES else {}
    labels = {ANY: "Any value but blank"} | {value: f"{value} ({count:,})" for value, count in shown.items()}
    labels |= {value: value for value in chosen if value not in labels}

    def toggle(key: str, _: str) -> None:
        value = list(labels)[int(key)]
        ticked = {ANY} if value == ANY else ({*chosen} - {ANY}) ^ {value}
        state.choose(eligible=rule | {name: tuple(each for each in labels if each in ticked) or (ANY,)})

    def remove(*_: str) -> None:
        state.choose(eligible={other: values for other, values in rule.items() if other != name})

    ticks = markup.ticks(f"{name} is", ((label, value in chosen) for value, label in labels.items()))
    removal = tag("p", link("Remove this condition", "remove", name=f"Remove the condition on {name}"))
    return ui.panel(f"condition on {name}", ticks + removal, tick=toggle, remove=remove)
