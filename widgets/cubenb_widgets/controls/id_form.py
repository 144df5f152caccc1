"""An ID of one column or several."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from cubenb_widgets.controls.form import Form, column_options
from cubenb_widgets.controls.frame import Part

_SEVERAL = "If it takes several columns to tell rows apart, such as village and household."


def id_fields(
    ui: Form,
    label: str,
    chosen: tuple[str, ...],
    columns: pd.DataFrame,
    changed: Callable[[tuple[str, ...]], object],
    none: str,
    help: str = "",
) -> Iterator[Part]:
    """A dropdown for each chosen column, and one for a further column."""

    def put(place: int, name: str) -> None:
        changed(tuple(dict.fromkeys(filter(None, (*chosen[:place], name, *chosen[place + 1 :])))))

    first, *others = (*chosen, "")
    yield ui.choice(label, first, column_options(columns, none), partial(put, 0), help)
    for place, name in enumerate(others, 1):
        options, hint = column_options(columns, "None"), "" if name else _SEVERAL
        yield ui.choice(f"{label}, column {place + 1}", name, options, partial(put, place), hint)
