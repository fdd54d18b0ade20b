import json
import shutil

from PIL import Image
from support import audit_table, extraction, glyphmill, rows_of, some_scans


def test_copies_of_a_page_are_read_once_and_named(tmp_path, capsys):
    scans, run = some_scans(tmp_path / "scans", 1, 2), tmp_path / "run"
    shutil.copy(scans / "2.jpg", scans / "2 (again).jpg")
    master = Image.open(scans / "1.jpg")
    master.resize((2 * master.width, 2 * master.height), Image.BICUBIC).save(scans / "master.tif")
    assert glyphmill("extract", *extraction(run, scans)) == 0
    assert {row["page"] for row in rows_of(run)} == {"2.jpg", "master.tif"}
    copies = {p["page"]: p["detail"] for p in audit_table(run, "pages") if p["reason"] == "copy"}
    assert copies.keys() == {"1.jpg", "2 (again).jpg"} and copies["1.jpg"].endswith("master.tif")
    assert "2 (again).jpg: skipped: a copy of" in capsys.readouterr().err
    assert json.loads((run / "run.json").read_bytes())["counts"]["pages"]["read"] == 2
