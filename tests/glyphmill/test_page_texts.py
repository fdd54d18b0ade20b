"""Transcriptions that are named after their scans."""

from pathlib import Path, PurePosixPath

import pytest

from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import Scan
from glyphmill.job.page_texts import pair_page_texts


def pairs(folder, scans, texts):
    """Scans are given as a path below the scans, or with a number of frames too."""
    for name in texts:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    listed = [
        Scan(Path(page), frame, page, str(PurePosixPath(page).parent), None)
        for page, frames in (scan if isinstance(scan, tuple) else (scan, 1) for scan in scans)
        for frame in range(frames)
    ]
    paired = pair_page_texts([folder], listed)
    return [
        (paired[s].source.name.partition("/")[2], paired[s].page) if s in paired else None
        for s in listed
    ]


def test_names_as_tools_write_them(tmp_path):
    texts = ["a.gt.txt", "page/B.xml", "c.jpg.txt", "d.xml", "d.txt", "e.jpg"]
    found = pairs(tmp_path, [f"v/{stem}.jpg" for stem in "abcde"], texts)
    assert found == [*((name, 0) for name in texts[:4]), None]


def test_a_name_that_two_volumes_have_needs_its_folder(tmp_path):
    found = pairs(tmp_path, ["v1/1.jpg", "v2/1.jpg", "v2/2.jpg"], ["1.txt", "v2/1.txt", "2.txt"])
    assert found == [None, ("v2/1.txt", 0), ("2.txt", 0)]


def test_the_pages_of_a_pdf(tmp_path):
    found = pairs(tmp_path, [("a.pdf", 2), ("b.pdf", 3)], ["a.txt", "b-002.txt", "b/3.xml"])
    assert found == [("a.txt", 0), ("a.txt", 1), None, ("b-002.txt", 0), ("b/3.xml", 0)]


def test_texts_that_fit_no_scan_are_an_error(tmp_path):
    with pytest.raises(GlyphmillError, match="no text is named after a scan"):
        pairs(tmp_path, ["1.jpg"], ["work.txt"])
