"""The work and page levels, on a library of random text."""

import hashlib
import random

import pytest

from align.library import Library, build_library
from align.pages import find_passages
from align.segments import Source
from align.witness import witness_for
from align.works import Found, place_pages, propose, rank_works


def text(seed, length):
    rng = random.Random(seed)
    return "".join(chr(0x4E00 + int(3000 * rng.random() ** 2)) for _ in range(length))


def misread(page):
    return "".join("龘" if index % 6 == 5 else char for index, char in enumerate(page))


A, B, REFRAIN = text(1, 6000), text(2, 6000), text(3, 100)
REPEATS = A[:200] + REFRAIN + text(4, 5000) + B[:200][::-1] + REFRAIN


def segments(folder, works):
    sources = []
    for name, parts in works.items():
        paths = tuple(folder / f"{name}{number}.txt" for number in range(len(parts)))
        for path, part in zip(paths, parts, strict=True):
            path.write_text(part, encoding="utf-8")
        sources.append(Source(name, paths))
    return build_library(
        sources, folder / "index", digest=lambda p: hashlib.sha256(p.read_bytes()).hexdigest()
    )


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    works = {"甲集": [A[1000:3000], A[3000:]], "乙集": [B], "丙集": [REPEATS], "丁集": [B[5000:]]}
    return Library(segments(tmp_path_factory.mktemp("library"), works))


def found(library, *pages):
    return [Found(len(page), find_passages(misread(page), library)) for page in pages]


def works(library, *pages, proposed=()):
    placements = place_pages(found(library, *pages), proposed)
    return [[passage.work for passage in p.passages] or p.reason for p in placements]


def test_pages_out_of_order_in_a_folder_that_mixes_works(library):
    pages = A[4000:4400], B[900:1200], text(9, 300), A[1500:1900]
    assert works(library, *pages) == [["甲集"], ["乙集"], "no match", ["甲集"]]
    assert [work for work, _ in rank_works(found(library, *pages))] == ["甲集", "乙集"]


def test_a_page_spans_two_files_or_two_works(library):
    (placement,) = place_pages(found(library, A[2800:3200]))
    witness = witness_for(placement.passages, library)
    start = "".join(witness.glyphs).index(A[2800:3200])
    assert witness.offsets[start + 399] == 3199 - 1000
    assert works(library, A[-150:] + B[2000:2100]) == [["甲集", "乙集"]]


def test_a_quotation_needs_a_neighbour_to_prove_its_work(library):
    quoting = text(8, 250) + B[3000:3030]
    assert works(library, quoting) == ["weak match"]
    assert works(library, quoting, B[3030:3300]) == [["乙集"], ["乙集"]]


def test_neighbours_settle_a_repeated_passage(library):
    for before, offset in (REPEATS[:200], 200), (REPEATS[-300:-100], len(REPEATS) - 100):
        passage = place_pages(found(library, before, REFRAIN))[1].passages[0]
        assert library.offsets(passage.start, passage.end)[0] == offset


def test_a_title_breaks_a_tie_but_does_not_overrule_content(library):
    assert propose("丁集卷一", library.works) == {"丁集"}
    for title in ("乙集", "丁集"):
        assert works(library, B[5200:5500], proposed={title}) == [[title]]
    assert works(library, A[4000:4300], proposed={"丁集"}) == [["甲集"]]


def test_only_a_changed_segment_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setattr("align.library.LARGEST_SEGMENT_BYTES", 20_000)
    first = segments(tmp_path, {"a": [A], "b": [B]})
    stamp = (first[0] / "grams.npy").stat().st_mtime_ns
    second = segments(tmp_path, {"a": [A], "b": [REFRAIN + B]})
    assert (second[0] / "grams.npy").stat().st_mtime_ns == stamp
    assert works(Library(first), REFRAIN) == ["no match"]
    assert works(Library(second), REFRAIN) == [["b"]]
