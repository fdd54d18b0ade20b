import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from align import local

CODES = st.lists(st.integers(0x4E00, 0x4E05), min_size=1, max_size=60).map(np.array)
needs_parasail = pytest.mark.skipif(local.parasail is None, reason="parasail has no wheel here")


@needs_parasail
@given(CODES, CODES)
def test_numpy_scores_as_parasail_does(query, text):
    results = local.with_numpy(query, text), local.with_parasail(query, text)
    assert results[0][0] == results[1][0]
    for score, pairs in results:
        assert (query[pairs[:, 0]] == text[pairs[:, 1]]).all()
        assert (np.diff(pairs, axis=0) > 0).all()
        assert len(pairs) * local.MATCH >= score


@pytest.mark.parametrize(
    "align", [local.with_numpy, pytest.param(local.with_parasail, marks=needs_parasail)]
)
def test_all_codes_are_distinct(align):
    query = np.arange(local.LONGEST_QUERY)
    assert align(query, query)[1].tolist() == [[n, n] for n in query]
    assert align(query, query[::-1])[0] == local.MATCH
    assert len(align(query, np.roll(query, 32))[1]) == len(query) - 32
