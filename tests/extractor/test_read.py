"""The real detector and recogniser on a generated page."""

import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest
from support import DEMO, boxes_of, truth

from extractor.boxes import enclosing, overlaps
from extractor.clean import to_grey
from extractor.columns.detect import Detector
from extractor.columns.recut import recut
from extractor.errors import SetupError
from extractor.page import Readings
from extractor.read import PageReader, ReadOptions
from extractor.readers.fusion import Fusion
from extractor.readers.given import GivenLine
from extractor.readers.recognise import Recogniser
from extractor.runtime import Runtime
from extractor.sources.scans import open_halved, open_scan

PAGE, TRUTH = open_scan(DEMO / "scans" / "2.jpg"), truth("2.jpg")
LABELS, BOXES = [glyph["label"] for glyph in TRUTH], boxes_of(TRUTH)


@pytest.fixture(scope="module")
def reader():
    return PageReader(ReadOptions())


def share_right(page):
    from rapidfuzz.distance import Levenshtein

    return Levenshtein.normalized_similarity(page.characters[:, 0].tolist(), LABELS)


@pytest.mark.parametrize("scale", [0.55, 4])
def test_glyph_size_needs_no_hint(reader, scale):
    page = reader.read(cv2.resize(PAGE, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
    assert len(page) == len(TRUTH)
    assert (np.diag(overlaps(page.boxes / scale, BOXES)) > 0.5).mean() > 0.97
    assert page.note.tolist() == [glyph["kind"] == "note" for glyph in TRUTH]


def test_a_large_jpeg_is_read_from_its_half_only_if_that_is_enough(reader, tmp_path):
    cv2.imwrite(str(path := tmp_path / "a.jpg"), cv2.resize(PAGE, None, fx=6, fy=6))
    page = reader.read_halved(*open_halved(path), None)
    assert (page.height, page.width) == (6 * PAGE.shape[0], 6 * PAGE.shape[1])
    assert (np.diag(overlaps(page.boxes / 6, BOXES)) > 0.5).all()
    assert reader.read_halved(PAGE, (1, 1), None) is None


@pytest.mark.parametrize("turn", [1, 2, 3])
def test_a_turned_page_keeps_the_boxes_of_the_scan(reader, turn):
    turned = np.ascontiguousarray(np.rot90(PAGE, turn))
    page = reader.read(turned)
    assert page.turn == 4 - turn and share_right(page) > 0.93
    x0, y0, x1, y1 = page.boxes[0].round().astype(int)
    crop, (a, b, c, d) = np.rot90(turned[y0:y1, x0:x1], -turn), BOXES[0].astype(int)
    assert (
        cv2.matchTemplate(
            PAGE[b - 5 : d + 5, a - 5 : c + 5], crop.copy(), cv2.TM_CCOEFF_NORMED
        ).max()
        > 0.99
    )


@pytest.mark.parametrize("turn", [1, 3])
def test_a_page_whose_glyphs_are_unclear_on_their_side_is_still_text(turn):
    reader, turned = PageReader(ReadOptions()), np.ascontiguousarray(np.rot90(PAGE, turn))
    search = reader.detector.search

    def unsure_on_the_side(grey):
        found, scale = search(grey)
        upright = np.array_equal(grey, PAGE)
        return replace(found, scores=found.scores / (1 if upright else 2)), scale

    reader.detector.search = unsure_on_the_side
    page = reader.read(turned)
    assert page.turn == 4 - turn and share_right(page) > 0.93


def test_a_photograph_with_a_seal(reader):
    colour = cv2.cvtColor(PAGE, cv2.COLOR_GRAY2RGB).astype(float)
    seal = cv2.putText(np.zeros(PAGE.shape, np.uint8), "B#", (110, 300), 0, 5, 1, 9)
    colour[seal > 0] *= (0.95, 0.3, 0.25)
    height, width = PAGE.shape
    corners = np.float32([(0, 0), (width, 0), (width, height), (0, height)])
    warp = cv2.getPerspectiveTransform(
        corners, np.float32([(150, 60), (590, 110), (560, 700), (70, 660)])
    )
    photo = cv2.warpPerspective(colour, warp, (700, 780), borderValue=(30, 45, 35))
    assert (
        share_right(reader.read((photo * np.linspace(0.6, 1, 700)[:, None]).astype(np.uint8))) > 0.9
    )


def test_pages_without_text_get_a_verdict(reader):
    rng = np.random.default_rng(0)
    drawing = np.full((600, 450), 225, np.uint8)
    for _ in range(25):
        cv2.ellipse(
            drawing,
            rng.integers(100, 400, 2).tolist(),
            rng.integers(40, 150, 2).tolist(),
            0,
            0,
            250,
            30,
            2,
        )
    pages = (
        open_scan(DEMO / "scans" / "8.jpg"),
        np.full((600, 450, 3), (30, 40, 90), np.uint8),
        drawing,
    )
    assert [reader.read(page).verdict for page in pages] == ["blank", "cover", "illustration"]
    assert reader.read(np.zeros((1, 1), np.uint8)).verdict != "text"


def test_two_glyphs_in_one_box_are_cut_apart(reader):
    merged = np.vstack([BOXES[:1], enclosing(BOXES[1:3])])
    cut = recut(PAGE, merged, [{label} for label in LABELS[:3]], 31, reader.baseline.read)
    assert np.diag(overlaps(cut.boxes, BOXES[:3])).min() > 0.7


def test_no_cut_is_forced_on_another_text(reader):
    expected = [{LABELS[0]}, {"龍"}, {LABELS[1]}]
    assert recut(PAGE, BOXES[:2], expected, 31, reader.baseline.read) is None


def test_a_sidecar_line_with_a_character_missing_does_not_shift():
    given = [GivenLine("".join(LABELS[:3] + LABELS[4:8]), tuple(enclosing(BOXES[:8])))]
    page = PageReader(ReadOptions(engine="sidecar")).read(PAGE, given=given)
    assert page.ocr[:9].tolist() == [*LABELS[:3], "", *LABELS[4:8], ""]


class Model:
    classes = np.array(["天", "夫"])

    def read(self, cells):
        return Readings.top(np.array([[0.99, 0.01], [0.6, 0.4]]), self.classes)


@pytest.mark.parametrize(("sure", "ocr"), [(0.9, ["", ""]), (0.999, ["夭", "夭"])])
def test_with_a_text_to_come_only_a_model_that_is_not_fluent_asks(sure, ocr):
    recogniser = Recogniser(Model(), Fusion(sure=sure), has_text=True)
    read = recogniser.read(
        np.zeros((2, 32, 32)), lambda which: Readings.of([{"夭": 1}] * len(which))
    )
    assert read[1].characters[:, 0].tolist() == ocr


@pytest.mark.parametrize("error", [0.3, 1, 2.5])
def test_a_styles_usual_scale_is_used_only_where_it_fits(error):
    grey = to_grey(PAGE)
    found, scale = Detector(Runtime()).search(grey)
    hinted, again = Detector(Runtime(), usual_side=error * scale * max(grey.shape)).search(grey)
    assert again == pytest.approx(scale) and len(hinted) == len(found)


def test_the_baseline_is_asked_only_where_the_model_is_unsure():
    def baseline(which):
        assert which.tolist() == [1]
        return Readings.of([{"夭": 0.999}])

    readings, ocr = Recogniser(Model(), Fusion(sure=0.9)).read(np.zeros((2, 32, 32)), baseline)
    assert readings.characters[:, 0].tolist() == ["天", "夭"]
    assert ocr.characters[:, 0].tolist() == ["", "夭"]


@pytest.mark.skipif(not shutil.which("tesseract"), reason="Tesseract is not installed")
@pytest.mark.parametrize("language", ["chi_tra", "chi_tra_vert"])
def test_tesseract_reads_our_boxes(language):
    try:
        reader = PageReader(ReadOptions(engine="tesseract", language=language))
    except SetupError as error:
        pytest.skip(str(error))
    assert share_right(reader.read(PAGE)) > 0.6
    with pytest.raises(SetupError, match="tesseract-ocr-no-such"):
        PageReader(ReadOptions(engine="tesseract", language="no_such"))


def test_a_missing_program_or_device_names_the_remedy(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SetupError, match="install the package tesseract-ocr"):
        PageReader(ReadOptions(engine="tesseract"))
    with pytest.raises(SetupError, match=r"offers.*cpu"):
        PageReader(ReadOptions(device="abacus"))


@pytest.mark.parametrize(
    ("has_text", "dense", "in_eight_bits"),
    [(True, len(LABELS), True), (True, 2 * len(LABELS), False), (False, len(LABELS), False)],
)
def test_only_a_dense_page_with_a_text_is_read_in_eight_bits(
    reader, monkeypatch, has_text, dense, in_eight_bits
):
    monkeypatch.setattr("extractor.read.DENSE_PAGE", dense)
    stock, page = reader.read(PAGE), PageReader(ReadOptions(has_text=has_text)).read(PAGE)
    assert np.array_equal(page.probabilities, stock.probabilities) != in_eight_bits
    assert np.mean(page.characters[:, 0] == stock.characters[:, 0]) > 0.97
