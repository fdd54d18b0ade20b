"""Verdicts from a table."""

import json

import pandas as pd
import pytest
from support import glyphmill, rows_of

from glyphmill import GlyphmillError, open_run
from glyphmill.review.verdict_files import rows_of_file


def test_a_spreadsheet_is_one_edit_and_its_untouched_rows_say_nothing(run, tmp_path, capsys):
    before = rows_of(run)
    sheet = pd.DataFrame(before)[["id", "label"]].assign(Verdict="")
    sheet.loc[0, "label"], sheet.loc[1, "Verdict"], sheet.loc[2, "Verdict"] = "龍", "Reject", "ok"
    sheet.loc[len(sheet)] = "lost", "龍", ""
    sheet.to_csv(path := tmp_path / "sheet.csv", sep=";", encoding="utf-8-sig", index=False)
    assert glyphmill("correct", run, path, "--name", "someone") == 0
    said = capsys.readouterr()
    assert "(1): lost" in said.err and "1 accepted, 1 relabelled, 1 rejected" in said.out
    after = rows_of(run)
    reviewed = {row["id"]: row["label"] for row in after if row["reviewed"]}
    assert reviewed == {before[0]["id"]: "龍", before[2]["id"]: before[2]["label"]}
    assert len(after) == len(before) - 1
    assert glyphmill("correct", run, "--undo", 1) == 0 and rows_of(run) == before


def test_a_flag_takes_a_label_out_and_no_import_counts_as_the_sample(run):
    before = rows_of(run)
    frame = pd.DataFrame(before).set_index("id").assign(predicted_label="龍", verdict="accept")
    frame["is_label_issue"] = [True] + [False] * (len(frame) - 1)
    frame.loc[before[0]["id"], "verdict"] = None
    outcome = open_run(run).correct(frame)
    assert (outcome["rejected"], outcome["relabelled"], outcome["accepted"]) == (
        1,
        0,
        len(before) - 1,
    )
    assert json.loads((run / "run.json").read_bytes())["counts"]["measured_precision"] is None


def test_fiftyones_samples_are_known_by_their_files(tmp_path):
    sample = {"id": "f" * 24, "filepath": "C:\\crops\\U+5929\\abc.png", "tags": ["train", "reject"]}
    pd.DataFrame([sample | {"ground_truth": {"label": "U+9F8D"}}]).to_parquet(tmp_path / "a")
    (row,) = rows_of_file(tmp_path / "a")
    assert (row.ids, row.verdict, row.label) == (("f" * 24, "abc"), "reject", "龍")


def test_a_bad_file_changes_nothing(run, tmp_path):
    a, b = (row["id"] for row in rows_of(run)[:2])
    good, path = f"id,verdict,label\n{a},reject,\n", tmp_path / "bad.csv"
    for text, cause in [
        (f"{good}{b},relabel,兩字", "row 3: '兩字' is not one Han glyph"),
        (f"{good}{b},,□", "row 3: '□' marks a gap"),
        (f"{good}{b},relabel,", "row 3: there is no label"),
        (f"{good}{b},perhaps,", "row 3: the verdict 'perhaps'"),
        (f"{good}{a},accept,", "row 3: an earlier row"),
        (f"{good},accept,", "row 3: it has no id"),
        (f'{good}"{b},accept,', "cannot be read"),
        ("PAR1 cut short", "cannot be read"),
        ("id,verdict\nlost,reject", "none of its ids"),
        (f"id,score\n{a},1", "none of the columns"),
        ("", "no column `id`"),
    ]:
        path.write_text(text, encoding="utf-8")
        with pytest.raises(GlyphmillError, match=f"bad.csv.*{cause}"):
            open_run(run).correct(path)
    with pytest.raises(GlyphmillError, match="holds numbers"):
        open_run(run).correct(pd.DataFrame({"id": [a], "label": [12]}))
    with pytest.raises(GlyphmillError, match="no edit 1"):
        open_run(run).undo(1)
    assert not (run / "corrections.sqlite").exists()
