"""The covariates in order of priority, their moments, and what becomes of their gaps. No level is named."""

from itertools import combinations

import numpy as np

from cubenb import display
from cubenb.data.meaning.columns import Column
from cubenb.designs.terms import COLLINEAR, CONSTANT, EMPTY, Term
from cubenb.report import document as doc
from cubenb.report.subject import Subject

_KINDS = {"number": "Number", "binary": "Binary", "date": "Date"}
_POWERS = ("mean", "square", "cube", "fourth power", "fifth power", "sixth power")
_SET_ASIDE = {EMPTY: "Set aside: empty", CONSTANT: "Set aside: constant", COLLINEAR: "Implied by those above"}


def section(subject: Subject) -> list[doc.Block]:
    design = subject.design
    if not design.covariates:
        sized = f"The draw balances one variable, each {subject.unit.one}’s number of {subject.row.many}."
        return (
            [doc.Heading("Covariates", "covariates"), doc.paragraph("None is used.", sized)]
            if subject.term_count
            else []
        )
    blocks: list[doc.Block] = [
        doc.Heading("Covariates", "covariates"),
        doc.paragraph(*_overview(subject)),
        _table(subject),
    ]
    if subject.term_count:
        parts = {"Higher moments": _higher_moments(subject), "Missing values": _gaps(subject)}
        blocks += [doc.paragraph(*said, lead=lead) for lead, said in parts.items() if said]
    return blocks


def _overview(subject: Subject) -> list[doc.Text]:
    design = subject.design
    count = display.counted(len(design.covariates), "baseline covariate")
    if not subject.term_count:
        return [doc.marked("Table @listed lists {count}, recorded to check balance. The draw uses none.", count=count)]
    ordered = ", in order of priority" if design.procedure.lands and len(design.covariates) > 1 else ""
    terms = display.counted(subject.term_count, "numerical variable")
    said = [
        doc.marked("Table @listed lists the {count} given to the draw{ordered}.", count=count, ordered=ordered),
        "In this design all are balanced alike. The order only decides which of several redundant ones is set aside, "
        "and which the analysis keeps if there are too few units to adjust for them all."
        if ordered and design.landing == "auto"
        else "",
        "A category enters as an indicator for each level but its commonest, which the others imply."
        if any(term.role == "level" for term in design.terms)
        else "",
        "A question that allows several answers enters as an indicator for each answer."
        if any(term.role == "answer" for term in design.terms)
        else "",
        f"Each {subject.unit.one} enters with its number of {subject.row.many}, which comes first, and with the "
        f"total of each variable over its {subject.row.many}."
        if subject.clustered
        else "",
        f"In all, this gives the draw {terms} to balance"
        + (
            ", not counting those that are constant or implied by earlier ones."
            if len(design.terms) > subject.term_count
            else "."
        ),
    ]
    lagged = tuple(name for name in subject.plan.pretreatment_outcomes if design.column(name).name in design.covariates)
    if lagged:
        verb = "is a baseline measure of an outcome" if len(lagged) == 1 else "are baseline measures of outcomes"
        said.append(["Of the covariates, ", subject.columns(lagged), f" {verb}."])
    return said


def _table(subject: Subject) -> doc.Table:
    design = subject.design
    terms: dict[str, list[Term]] = {name: [] for name in design.covariates}
    for term in design.terms:
        if term.role in ("value", "level", "answer", "power"):
            terms[term.covariate].append(term)
    columns = [design.column(name) for name in design.covariates]
    cells: dict[doc.Column, list[doc.Text]] = {
        doc.Column(""): [str(place + 1) for place in range(len(columns))],
        doc.Column("Covariate", figures=False): [
            doc.code(column.name) if column.label == column.name else (f"{column.label} (", doc.code(column.name), ")")
            for column in columns
        ],
        doc.Column("Type", figures=False): [_type(column) for column in columns],
    }
    if subject.term_count:
        heading = doc.Column("Balanced" if design.procedure.lands else "Used", figures=False)
        cells[heading] = [_moments(terms[column.name], binary=column.kind == "binary") for column in columns]
    gaps = [np.count_nonzero(np.isnan(column.values)) for column in columns]
    if any(gaps):
        cells[doc.Column("Missing")] = [f"{count:,}" for count in gaps]
    return doc.Table("listed", "Covariates", list(cells), list(zip(*cells.values(), strict=True)))


def _type(column: Column) -> str:
    if column.kind == "multiple":
        return f"Select multiple, {display.counted(len(column.answers), 'answer')}"
    return _KINDS.get(column.kind) or f"Category, {display.counted(len(column.levels), 'level')}"


def _moments(terms: list[Term], *, binary: bool) -> str:
    if all(term.set_aside for term in terms):
        return _SET_ASIDE[terms[0].set_aside]
    if terms[0].role in ("level", "answer"):
        return f"Share of each {terms[0].role}"
    return "Share" if binary else display.listed(_POWERS[: len(terms)]).capitalize()


def _higher_moments(subject: Subject) -> list[doc.Text]:
    design = subject.design
    pairs = design.options["interactions"]
    said: list[doc.Text] = []
    if any(term.role == "power" for term in design.terms):
        said.append("Powers are taken of the standardized covariate. Equal means and squares make equal variances.")
    if len(pairs) > 1 and len(pairs) == len(list(combinations(design.covariates, 2))):
        said.append("The product of every two covariates is balanced too.")
    elif pairs:
        products: list[doc.Text] = [[doc.code(left), " × ", doc.code(right)] for left, right in pairs]
        said.append(
            [
                f"{'These products are balanced' if len(pairs) > 1 else 'This product is balanced'} too: ",
                doc.enumerated(products),
                ".",
            ]
        )
    if said and design.procedure.lands and design.landing != "auto":
        said.append("In priority these follow all the means, lower powers before higher, and products last.")
    return said


def _gaps(subject: Subject) -> list[doc.Text]:
    design, row = subject.design, subject.row
    gappy = [design.column(term.covariate) for term in design.terms if term.role == "missing"]
    if not gappy:
        return []
    incomplete = int(np.logical_or.reduce([np.isnan(column.values) for column in gappy]).sum())
    categories = [column.kind == "category" and len(column.levels) > 2 for column in gappy]
    return [
        f"{row.count(incomplete)} {'lacks' if incomplete == 1 else 'lack'} a value for at least one covariate, and "
        "none is dropped.",
        ""
        if all(categories)
        else "For the draw alone, a missing value is replaced by the covariate’s mean, and an indicator of being "
        "missing is added as a variable directly after the covariate.",
        "In a category, being missing counts as a further level." if any(categories) else "",
    ]
