import json
import re
from dataclasses import replace

import numpy as np
import pytest
from lxml import etree
from made_files import pdf, saved
from PIL import Image
from support import DEMO, extraction, glyphmill, rows_of, some_scans

from align.formats.files import read_layout
from align.parts import is_description
from glyphmill import open_run
from glyphmill.exports.folder import output_folder
from glyphmill.exports.image_folder import class_folder
from glyphmill.exports.images import image_for
from glyphmill.exports.outline import outline_of
from glyphmill.exports.sheet import Glyph, Sheet
from glyphmill.exports.xml import WRITERS
from glyphmill.ocr.output import as_text, as_tsv

PRINTED = re.sub(r"\W", "", (DEMO / "printed.txt").read_text(encoding="utf-8"))


def sheet(text, script="han", name="1<&>\x01.jpg"):
    """Spaces part lines; a line in brackets is a note. Every three lines make a column."""
    glyphs = [
        Glyph((n, 0, n + 1, 9), char, 0.9, number // 3, number, line.startswith("("), False)
        for number, line in enumerate(text.split())
        for n, char in enumerate(line.strip("()"))
    ]
    return Sheet(name, 0, 20, 20, script, glyphs)


@pytest.mark.parametrize("kind", WRITERS)
def test_layout_formats_read_back(kind):
    data = WRITERS[kind][1](sheet("天地 <&"))
    (page,) = read_layout(data.decode())
    assert [(line.text, line.box) for line in page.lines] == [
        ("天地", (0, 0, 2, 9)),
        ("<&", (0, 0, 2, 9)),
    ]
    ids = etree.fromstring(data).xpath("//@id | //@ID")
    assert len(set(ids)) == len(ids) and all(name[0].isalpha() for name in ids)
    assert read_layout(WRITERS[kind][1](sheet("")).decode())[0].lines == []


def test_text_by_column_or_running():
    page = sheet("天 (地玄) (黃) (宇) 宙")
    assert as_text(page, "columns") == "天(地玄/黃)\n(宇)宙\n"
    assert as_text(page, "running") == "天（地玄黃宇）宙\n"
    assert as_text(sheet("Müh¬ le steht", "latin"), "running") == "Mühle steht\n"
    assert as_text(sheet("so— dann", "latin"), "running") == "so— dann\n"


def test_a_file_name_is_no_formula_and_no_second_cell():
    assert as_tsv(sheet("天", name="=a\tb.jpg")).split("\t")[:2] == ["./=a\\tb.jpg", "0"]


def test_lines_are_whole_and_lie_flat(run, tmp_path):
    assert glyphmill("export", run, "--format", "lines", "--out", tmp_path / "out") == 0
    texts = list((tmp_path / "out").glob("*.gt.txt"))
    assert len(texts) > 50
    for path in texts:
        width, height = Image.open(str(path).replace(".gt.txt", ".png")).size
        assert path.read_text(encoding="utf-8").strip() in PRINTED and width > height


def test_an_image_folder_has_every_crop(run, tmp_path):
    assert glyphmill("export", run, "--format", "imagefolder", "--out", tmp_path / "out") == 0
    classes = json.loads((tmp_path / "out" / "classes.json").read_bytes())
    found = {
        path.stem: classes[path.parent.name] for path in (tmp_path / "out").glob("demo/*/*/*.png")
    }
    assert found == {row["id"]: row["label"] for row in rows_of(run)}
    assert len({class_folder(label).lower() for label in ("A", "a", "\uf900", "豈", "/")}) == 5


def test_coco_marks_unlabelled_glyphs(run, tmp_path):
    assert glyphmill("export", run, "--format", "coco", "--out", tmp_path / "out") == 0
    coco = json.loads((tmp_path / "out" / "annotations.json").read_bytes())
    crowd = [box["iscrowd"] for box in coco["annotations"]]
    assert crowd.count(0) == len(rows_of(run)) and crowd.count(1) >= 5
    assert all((tmp_path / "out" / image["file_name"]).is_file() for image in coco["images"])


def test_exported_page_files_serve_as_a_baseline(run, tmp_path):
    scans = some_scans(tmp_path / "scans", 2, 3)
    before = {
        (r["page"], r["text_offset"]) for r in rows_of(run) if r["page"] in ("2.jpg", "3.jpg")
    }
    assert glyphmill("export", run, "--format", "page", "--out", scans) == 0
    assert glyphmill("extract", *extraction(run, scans), "--engine", "sidecar") == 0
    assert len(before & {(r["page"], r["text_offset"]) for r in rows_of(run)}) > 0.95 * len(before)


def export(path, kind, *names):
    with output_folder(path, kind) as folder:
        for name in names:
            folder.write(name, "ours")
        folder.prune()
    return sorted(file.name for file in path.glob("*.txt"))


def test_only_our_own_files_of_the_same_format_are_removed(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    export(tmp_path, "page", "page.txt"), export(tmp_path, "lines", "old.txt", "a b.txt")
    assert export(tmp_path, "lines", "a b.txt") == ["a b.txt", "mine.txt", "page.txt"]
    with pytest.raises(ValueError, match=r"mine\.txt: exists and is not"):
        export(tmp_path, "lines", "mine.txt")


def test_a_corrected_file_is_neither_overwritten_nor_removed(tmp_path):
    export(tmp_path, "lines", "a.txt")
    (tmp_path / "a.txt").write_text("corrected")
    assert export(tmp_path, "lines") == ["a.txt"]
    with pytest.raises(ValueError, match=r"a\.txt: exists and was changed"):
        export(tmp_path, "lines", "a.txt")


def test_names_differ_on_a_disk_that_ignores_case(tmp_path):
    with output_folder(tmp_path, "page") as folder:
        stems = [folder.stem_for(*page) for page in [("a.jpg", 0), ("A.png", 0), ("a.tif", 1)]]
    assert stems == ["a", "A~2", "a-1"]


@pytest.mark.parametrize(
    ("script", "angle", "baseline"),
    [
        ("han", 0, [[1, 0], [1, 9]]),
        ("han", 90, [[2, 4], [0, 4]]),
        ("han", 180, [[1, 9], [1, 0]]),
        ("latin", 0, [[0, 9], [2, 9]]),
    ],
)
def test_a_baseline_runs_in_the_direction_of_reading(script, angle, baseline):
    page = replace(sheet("天地", script), angle=angle)
    assert np.allclose(outline_of(page.glyphs, page).baseline, baseline, atol=1)


def test_a_page_region_has_its_text():
    region = etree.fromstring(WRITERS["page"][1](sheet("天地 玄"))).find(".//{*}TextRegion")
    assert region.findtext("{*}TextEquiv/{*}Unicode") == "天地\n玄"


def image_and_lines(path):
    root = etree.parse(path)
    (name,) = root.xpath("//@imageFilename | //*[local-name() = 'fileName']/text()")
    (page,) = read_layout(path.read_text(encoding="utf-8"))
    assert len(root.xpath("//*[local-name() = 'Baseline'] | //@BASELINE")) == len(page.lines)
    assert Image.open(path.parent / name).size == page.size
    return (path.parent / name).resolve(), [line.text for line in page.lines]


@pytest.mark.parametrize("kind", ["page", "alto"])
def test_layout_files_find_their_images_and_can_hold_only_whole_lines(run, tmp_path, kind):
    opened, out = open_run(run), tmp_path / kind
    opened.export(kind, out)
    images, lines = zip(*map(image_and_lines, out.glob("*.xml")), strict=True)
    assert {image.parent for image in images} == {(DEMO / "scans").resolve()}
    assert "\ufffd" in str(lines)
    opened.export(kind, out, for_training=True)
    images, lines = zip(*map(image_and_lines, out.glob("*.xml")), strict=True)
    assert {image.parent for image in images} == {out.resolve()}
    assert all(line in PRINTED for page in lines for line in page)
    assert sum(map(len, lines)) == opened.export("lines", tmp_path / "lines")


def test_a_scan_that_other_programs_would_misread_is_written_as_png(tmp_path):
    pixels = np.zeros((4, 6), np.uint8)
    files = {
        "a": pdf(pixels),
        "b": saved(pixels, "TIFF", tiffinfo={274: 6}),
        "c": saved(pixels, "TIFF"),
    }
    names = []
    with output_folder(tmp_path / "out", "page") as folder:
        for name, data in files.items():
            (tmp_path / name).write_bytes(data)
            names.append(image_for(f"v/{name}", tmp_path / name, lambda: pixels, folder))
    assert names == ["a.page.png", "b.page.png", "../../c"]


def test_each_split_has_the_same_class_folders(run, tmp_path):
    def folders():
        splits = list(tmp_path.glob("out/demo/*"))
        (names,) = {frozenset(path.name for path in split.iterdir()) for split in splits}
        assert len(splits) == 3
        return names

    open_run(run).export("imagefolder", tmp_path / "out")
    assert folders() == {class_folder(row["label"]) for row in rows_of(run)}
    open_run(run).export("imagefolder", tmp_path / "out", for_training=True)
    assert folders() and all(any(path.iterdir()) for path in tmp_path.glob("out/demo/*/*"))


def test_a_label_that_describes_its_glyph_is_not_trained_on():
    assert all(map(is_description, ["[麻/石]", "{麻石}", "&KR0001;", "⿰禾火"]))
    assert not any(map(is_description, ["磨", "葛\U000e0100", "ffi", "("]))
