from dataclasses import astuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from curate import shards
from curate.features import LENGTH
from curate.likeness import Crops, Likeness, Question
from curate.reading import DatasetError, open_shard
from curate.shards import ShardWriter
from curate.space import Space, Spread
from curate.splits import SPLITS, Splits
from curate.typicality import form_centres, typicality

RNG = np.random.default_rng(0)
SHAPES = RNG.integers(30, 120, (30, LENGTH))


@pytest.fixture(autouse=True)
def same_draws_in_any_order():
    RNG.bit_generator.state = np.random.default_rng(1).bit_generator.state


def prints(shape, count):
    return (SHAPES[shape] + RNG.normal(0, 20, (count, LENGTH))).clip(0).astype(np.uint8)


def scores(features, support=1.0):
    likeness = Likeness.fitted(Spread.of([features, *(prints(n, 60) for n in range(2, 30))]))
    crops = Crops(np.arange(len(features)), features)
    (answer,) = likeness.answers([Question([0], crops, crops)])
    typical = typicality(answer.comparison, np.full(len(features), support))
    return typical, len(form_centres(answer.known))


def test_two_forms_are_both_typical_and_a_stray_is_not():
    typical, forms = scores(np.vstack([prints(0, 40), prints(1, 5), prints(2, 1)]))
    assert typical[:-1].min() > 0.8 and typical[-1] < 0.1
    assert forms == 2


def test_an_answer_does_not_depend_on_how_the_crops_are_numbered():
    class RoundingByRow(Space):
        """As matrix products do on some processors, but on all."""

        def points(self, features):
            return super().points(features) + 1e-6 * np.arange(len(features))[:, None]

    features = prints(0, 50)
    fitted = Likeness.fitted(Spread.of([features, prints(1, 50)]))
    likeness = Likeness(RoundingByRow(**vars(fitted.space)), fitted.centres)

    def compared(numbers):
        crops = Crops(numbers, features)
        return astuple(next(likeness.answers([Question([0], crops, crops)])).comparison)

    np.testing.assert_array_equal(compared(np.arange(50)), compared(RNG.permutation(50)))


def test_an_answer_does_not_depend_on_the_questions_asked_with_it():
    classes = {n: Crops(np.arange(60) + 60 * n, prints(n, 60)) for n in range(30)}
    likeness = Likeness.fitted(Spread.of(crops.features for crops in classes.values()))
    questions = [Question([label], crops, crops) for label, crops in classes.items()]
    for question, answer in zip(questions, likeness.answers(questions), strict=True):
        alone = next(likeness.answers([question])).comparison
        np.testing.assert_allclose(astuple(answer.comparison), astuple(alone), atol=1e-5)


def test_one_form_stays_one():
    assert scores(prints(0, 40))[1] == 1


def test_the_smallest_classes_are_scored_too():
    lone, unread, stray = (scores(prints(n, 1), s)[0][0] for n, s in [(0, 1), (0, 0), (2, 1)])
    # The stray looks like another class, but the reader vouches for it.
    assert lone > 0.8 and unread < 0.3 and unread < stray < 0.6
    assert scores(prints(0, 2))[0].min() > scores(np.vstack([prints(0, 1), prints(1, 1)]))[0].max()


@pytest.mark.parametrize("count", [1, 2, 3, 4, 9, 200])
def test_no_split_is_empty_once_there_are_three_pages(count):
    pages = [str(number) for number in range(count)]
    used = {Splits(pages).of(page) for page in pages}
    assert "train" in used and len(used) == min(count, len(SPLITS))


def test_pages_added_one_by_one_fill_the_splits_and_move_no_other():
    settled = {}
    for count in range(1, 40):
        pages = [str(number) for number in range(count)]
        splits = Splits(pages, settled)
        assert all(splits.of(page) == split for page, split in settled.items())
        settled = {page: splits.of(page) for page in pages}
        assert len(set(settled.values())) == min(count, len(SPLITS))
    assert Splits(["0"], {"0": "test"}).of("0") == "train"


def test_new_pages_move_no_old_page():
    pages = [str(number) for number in range(300)]
    few, many = Splits(pages[:100]), Splits(pages)
    assert all(few.of(page) == many.of(page) for page in pages[:100])


def test_shards_rotate_by_size(tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "GROUP_ROWS", 10)
    writer = ShardWriter(tmp_path / "style", "train", shard_bytes=15_000)
    for number in range(50):
        row = {"id": str(number), "image": {"bytes": RNG.bytes(1000)}}
        writer.write(pa.Table.from_pylist([row], shards.SCHEMA))
    writer.close()
    assert len(writer.paths) == 3
    assert pq.read_table(writer.paths)["id"].to_pylist() == list(map(str, range(50)))


def test_a_newer_or_damaged_shard_is_named(tmp_path):
    table = shards.SCHEMA.with_metadata({"glyphmill_format": "99"}).empty_table()
    pq.write_table(table, path := tmp_path / "a.parquet")
    with pytest.raises(DatasetError, match=r"a\.parquet.*newer"):
        open_shard(path)
    path.write_bytes(b"PAR1")
    with pytest.raises(DatasetError, match=r"a\.parquet.*damaged"):
        open_shard(path)
