from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from align import counting
from align.ngrams import Counts


@given(st.lists(st.lists(st.sampled_from([0, 2, 3, 5, 0x2A6D6]), max_size=30), max_size=6))
def test_counts_merged_on_disk_are_those_of_the_text(tmp_path_factory, runs):
    expected = Counter({0: sum(key > 0 for run in runs for key in run)})
    for run in runs:
        for size in (1, 2, 3):
            grams = (run[start : start + size] for start in range(len(run) - size + 1))
            expected.update(
                sum(key << 21 * place for place, key in enumerate(reversed(gram)))
                for gram in grams
                if all(gram)
            )
    path = tmp_path_factory.mktemp("counts") / "counts"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(counting, "MERGED_AT_ONCE", 6)
        patch.setattr(counting, "LANDMARK_EVERY", 3)
        counting.write_counts((np.array(run, np.uint32) for run in runs), path)
    stored = Counts.load(path)
    found = list(zip(stored.grams.tolist(), stored.counts.tolist(), strict=True))
    assert found == sorted(expected.items())
    assert list(path.parent.iterdir()) == [path]
