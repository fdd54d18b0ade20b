"""Every reader is fed damaged bytes. Time and memory are measured in benchmarks/damaged_files.py."""

import json

import numpy as np
import pytest
from made_files import BUNDLED_DJVU, djvu, docx, epub, heic, pdf, saved, zipped
from PIL import Image

from align.errors import TextError
from align.formats.files import read_transcription
from benchmarks.damaged_files import damaged_copies
from extractor.errors import ScanError
from extractor.sources.scans import open_scan
from glyphmill.job.inventory import list_scans
from glyphmill.job.settings import Shelf

PIXELS = np.random.default_rng(0).integers(0, 256, (32, 32), np.uint8)
TEXT = "南山之下有溪、溪上有磨。不知何人所作也。"
SCANS = {
    "djvu": lambda: djvu(PIXELS < 99),
    "bundled djvu": lambda: BUNDLED_DJVU,
    "heic": lambda: heic(PIXELS),
    "avif": lambda: saved(PIXELS, "AVIF"),
    "pnm": lambda: saved(PIXELS[:4], "PPM"),
    "tiff": lambda: saved(
        PIXELS[:2], "TIFF", save_all=True, append_images=[Image.new("1", (9, 9))]
    ),
    "pdf": lambda: pdf(PIXELS[:4], PIXELS[:2]),
    "zip": lambda: zipped({"a/1.png": saved(PIXELS[:4], "PNG"), "2.pdf": pdf(PIXELS[:2])}),
}
TEXTS = {
    "word": lambda: docx(f"<w:p><w:r><w:rPr><w:b/></w:rPr><w:t>{TEXT}</w:t><w:pict/></w:r></w:p>"),
    "epub": lambda: epub(f"<p>{TEXT}<img/></p>", TEXT),
    "json": lambda: json.dumps({"a": [TEXT, 1.5, {"b": "𠀀"}]}).encode(),
    "euc-jp": lambda: TEXT.encode("euc_jp"),
    "references": lambda: rb"&#x78E8;&#131072;\ud840\udc00%E7%A3%A8&auml;\U00020000",
    "tei": lambda: b'<?xml version="1.0" encoding="big5"?><TEI><gap quantity="2"/>\xa4\xd1</TEI>',
}


def problems_of_scan(path):
    """What a run would warn of. The file must give a page or a warning."""
    passed_over = []
    scans = list(list_scans([Shelf(path, "style")], passed_over))
    problems = [f"{name}: {cause}" for name, cause in passed_over]
    assert scans or problems
    for scan in scans:
        try:
            pixels = open_scan(scan.path, scan.frame)
        except ScanError as error:
            problems.append(f"{scan}: {error}")
        else:
            assert pixels.dtype == np.uint8 and pixels.size and pixels.shape[2:] in {(), (3,)}
    return problems


def problems_of_text(path):
    try:
        read_transcription(path).text.encode()
    except TextError as error:
        return [f"{path}: {error}"]
    return []


@pytest.mark.parametrize("kind", SCANS | TEXTS)
def test_damage_gives_a_result_or_a_message_naming_the_file(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("extractor.sources.source.MAX_PIXELS", 10**6)
    problems_of = problems_of_scan if kind in SCANS else problems_of_text
    whole = (SCANS | TEXTS)[kind]()
    (path := tmp_path / "whole").write_bytes(whole)
    assert not problems_of(path)
    refused = 0
    for number, data in enumerate(damaged_copies(whole, 100)):
        (path := tmp_path / str(number)).write_bytes(data)
        problems = problems_of(path)
        assert all(problem.startswith(str(path)) for problem in problems)
        refused += bool(problems)
    assert refused
