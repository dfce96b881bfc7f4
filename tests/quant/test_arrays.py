"""The array helpers, against numpy."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from app.quant.arrays import distinct


@settings(deadline=None, derandomize=True)
@given(keys=st.lists(st.integers(0, 99), max_size=40), size=st.sampled_from([100, 10**9]))
def test_distinct_keys_are_numpys_whether_found_by_table_or_by_sorting(keys, size):
    keys = np.array(keys, dtype=np.int64)
    for found, expected in zip(distinct(keys, size), np.unique(keys, return_inverse=True), strict=True):
        assert found.tolist() == expected.tolist()
