"""The work and page levels, on a library of random text."""

import hashlib
import random

import numpy as np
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


def test_a_formula_does_not_place_a_page_in_a_work_that_is_printed_far_from_it(library):
    closing = text(8, 100) + B[4000:4030]
    assert works(library, B[1000:1300], closing) == [["乙集"], "weak match"]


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


def with_notes(library, main, notes):
    note = np.arange(len(main + notes)) >= len(main)
    return Found(len(note), find_passages(misread(main + notes), library, note=note), len(notes))


def test_a_glossary_does_not_hide_the_text_before_it_but_a_formula_proves_nothing(library):
    glossary = text(7, 250)
    (placed,) = place_pages([with_notes(library, B[2000:2070] + text(6, 20), glossary)])
    assert [passage.work for passage in placed.passages] == ["乙集"]
    (refused,) = place_pages([with_notes(library, text(6, 25) + B[2000:2035], glossary)])
    assert refused.reason == "weak match"


def test_main_text_is_found_between_long_notes(library):
    pieces = [(B[at : at + 3], text(at, 30)) for at in range(2000, 2060, 3)]
    page = "".join(main + note for main, note in pieces)
    note = np.arange(len(page)) % 33 >= 3
    best = find_passages(page, library, note=note)[0]
    assert (best.work, len(best)) == ("乙集", 60)


def test_short_pages_prove_their_place_together(library):
    pages = [B[at : at + 14] for at in range(2000, 2042, 14)]
    assert works(library, pages[0]) == ["weak match"]
    assert works(library, *pages) == [["乙集"]] * 3
    assert works(library, pages[0], B[4000:4014], pages[2]) == ["weak match"] * 3


def test_an_unread_page_gets_the_text_between_its_neighbours_if_it_fits(library):
    unread = text(5, 18)
    middle = place_pages(found(library, B[2000:2100], unread, B[2118:2218]))[1]
    assert B[2100:2118] in "".join(witness_for(middle.passages, library).glyphs)
    assert works(library, B[2000:2100], unread, B[2100:2200])[1] == "no match"
    assert works(library, B[2000:2100], unread, B[2400:2500])[1] == "no match"
    assert works(library, B[2000:2100], text(5, 300), B[2400:2500])[1] == "no match"


def test_two_character_words_among_unread_hangul_place_a_page(tmp_path):
    def mixed(seed):
        han = text(seed, 2000)
        return "".join(han[at : at + 2] + "이하는을에서"[at % 4 :] for at in range(0, 2000, 2))

    library = Library(segments(tmp_path, {"국문": [mixed(1)]}))
    for seed, expected in (1, ["국문"]), (2, []):
        page = ["叫" if "가" <= char <= "힣" else char for char in mixed(seed)[700:900]]
        (placement,) = place_pages([Found(len(page), find_passages(page, library))])
        assert [passage.work for passage in placement.passages] == expected


def test_a_work_counts_what_is_no_glyph(tmp_path):
    (work,) = Library(segments(tmp_path, {"a": ["天㆑地、か\u3099な。&KR0001; ab 12\n"]})).works
    assert work.end == 5
    assert work.passed_over == {
        "kunten": 1,
        "punctuation and symbols": 2,
        "Latin, Greek or Cyrillic letters": 2,
        "digits": 2,
    }
