import numpy as np
import pytest

from cubenb.designs.grouping import order_by_id


@pytest.mark.parametrize("odd_one", ["5", "", "٣", "²", "-1", "1_0", " 7", "9" * 18, "9" * 19])
def test_ids_are_ordered_by_length_and_then_by_code_point(odd_one):
    rng = np.random.default_rng(0)
    ids = [odd_one, *("".join(rng.choice(list("0019"), rng.integers(1, 19))) for _ in range(300))]
    expected = sorted(range(len(ids)), key=lambda row: (len(ids[row]), ids[row]))
    assert order_by_id(np.array(ids, dtype=object)).tolist() == expected
