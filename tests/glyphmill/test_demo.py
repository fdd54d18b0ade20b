"""The demo's own pages show what it says they do."""

import shutil

from support import glyphmill, rows_of

from glyphmill import open_run
from glyphmill.cli.demo import explanation, manifest


def test_the_demo_labels_misread_glyphs_and_catches_a_steady_difference(
    tmp_path, monkeypatch, capsys
):
    folder = shutil.copytree(manifest().parent, tmp_path / "demo")
    truth = (folder / "truth.tsv").read_text(encoding="utf-8").splitlines()
    wanted = {line.split()[0] for line in truth if "舟" in line}
    for scan in list((folder / "scans").iterdir()):
        if scan.name not in wanted:
            scan.unlink()
    monkeypatch.setattr("glyphmill.cli.demo.manifest", lambda: folder / "manifest.toml")
    monkeypatch.setattr("glyphmill.training.styles.can_train", lambda: False)
    assert glyphmill("demo", "--out", tmp_path / "run", "--workers", 1) == 0
    said, rows = capsys.readouterr().out, rows_of(tmp_path / "run")
    assert 0.05 * len(rows) < int(said.split("misread ")[1].split()[0]) < 0.2 * len(rows)
    assert "5 times it has 船 where the print has 舟" in said
    assert "船" not in {row["label"] for row in rows}
    assert "No model was trained" in said and "Fused" not in said


def test_the_explanation_gives_the_models_own_scores(trained_run):
    assert "not trained on, stock OCR misreads 0." in explanation(open_run(trained_run))
