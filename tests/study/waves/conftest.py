import pandas as pd
import pytest


@pytest.fixture
def later(baseline):
    """A maker of further people, who are like the first forty."""

    def people(count, start=40, **columns):
        rows = baseline.sample(count, replace=True, random_state=start).reset_index(drop=True)
        rows["income"] += (rows.index + start) / 1000
        return pd.DataFrame(rows.assign(pid=[f"P{start + row}" for row in range(count)]).assign(**columns))

    return people
