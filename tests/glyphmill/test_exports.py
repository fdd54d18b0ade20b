import json
import re

import pytest
from lxml import etree
from PIL import Image
from support import DEMO, extraction, glyphmill, rows_of, some_scans

from align.formats.layout import read_layout
from glyphmill.exports.folder import output_folder
from glyphmill.exports.run import class_folder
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
