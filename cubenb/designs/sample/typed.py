"""An eligibility rule as it is typed on a command line or in a template."""

from collections.abc import Collection, Iterable

from cubenb.data.meaning.cells import folded
from cubenb.designs.sample.eligibility import ANY


def rule_from_items(groups: Iterable[Iterable[str]], columns: Collection[object]) -> dict[str, list[str]]:
    """Each group is a list that had commas: `consent`, `grade=3,4` or `phone=*`, or several of these in that order."""
    known = {folded(str(name)) for name in columns}
    rule: dict[str, list[str]] = {}
    for group in groups:
        values = None
        for item in group:
            name, equals, value = (part.strip() for part in item.replace("==", "=", 1).partition("="))
            if values is None and (not equals or folded(item) in known):
                rule.setdefault(item, []).append("yes")
            elif values is None or (equals and folded(name) in known):
                values = rule.setdefault(name, [])
                values.append(ANY if value == "*" else value)
            else:
                values.append(item)
    return rule
