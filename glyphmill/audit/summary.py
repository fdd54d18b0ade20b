"""Count what a run kept and refused, and say it in words."""

from dataclasses import asdict
from typing import Any

from glyphmill.audit.precision import precision_in_words
from glyphmill.store import counts
from glyphmill.store.ledger import Ledger

# Why pages and glyphs are refused, in the order of the pipeline.
PAGE_REASONS = {
    "unreadable": "The file could not be opened or read.",
    "copy": "Another file has the same picture, and was read in its place.",
    "blank": "No text was found on the page.",
    "cover": "A cover.",
    "illustration": "A picture with little or no text.",
    "no match": "No passage of the library resembles the page.",
    "weak match": "A few phrases match, but too few to prove a work that no other page prints.",
}
GLYPH_REASONS = {
    "page not placed": "The page was not found in the library.",
    "not in the text": "The transcription has nothing here, or the box is not a glyph.",
    "outside the text block": "A running title or other words at the edge of the page.",
    "isolated match": "A few characters match far from the rest of the page.",
    "text used twice": "Another glyph has a better claim to the same character.",
    "box found twice": "Two glyphs were given the same box.",
    "column of errors": "Too few glyphs of the column were read as the text has them.",
    "cluster of errors": "Several glyphs in a row do not read as the text.",
    "place uncertain": "It may stand for a neighbouring character.",
    "lost in damage": "The stone has flaked away here, and too little of the glyph is left.",
    "part left out": "Some of the glyph's ink lies outside its box, and no box could hold it all.",
    "cut uncertain": "The letter could not be cut cleanly from the ink.",
    "gap in the transcription": "The transcriber left a placeholder.",
    "traditional form unclear": "The simplified character has several traditional forms.",
    "drawn in review": "A reviewer drew its box, and has not given it a label.",
    "awaiting review": "Its page was placed in review, and the reader does not confirm its label.",
    "editions differ": "The print seems to have another character than the transcription.",
    "low confidence": "The label's confidence is below --min-confidence.",
    "rejected in review": "A reviewer rejected it.",
    "beyond top N": "Its class has --top-n more typical crops.",
}
NOTHING_MATCHED = """No glyph was labelled. Check that:
  - the texts include the works that these scans print (any edition will do);
  - --script fits the print, and no warning above says that a text file was skipped;
  - the scans are legible, with glyphs of 12 pixels or more."""


def summarise(ledger: Ledger) -> dict[str, Any]:
    def funnel(found: dict[str, int], order: dict[str, str], kept: str) -> dict[str, Any]:
        refused = {reason: found[reason] for reason in order if reason in found}
        return {"total": sum(found.values()), kept: found.get("", 0), "refused": refused}

    pages = funnel(counts.pages_by_reason(ledger), PAGE_REASONS, "placed")
    accepted = counts.accepted(ledger)
    return {
        "pages": pages | {"read": ledger.fact("pages_read")},
        "glyphs": funnel(counts.glyphs_by_reason(ledger), GLYPH_REASONS, "kept"),
        **asdict(counts.kept(ledger)),
        # Before review and --top-n, so that rounds can be compared.
        "labelled": accepted.count,
        "expected_right": accepted.expected_right,
        "styles": {style: asdict(kept) for style, kept in counts.kept_by_style(ledger).items()},
        "share_differing": ledger.fact("share_differing"),
        "measured_precision": ledger.fact("measured_precision"),
        "corrections": ledger.fact("corrections"),
        "text": ledger.fact("text"),
        "causes": ledger.fact("causes") or [],
        "skipped_texts": ledger.fact("skipped_texts"),
        "skipped_files": ledger.fact("skipped_files") or [],
        **ledger.fact("selection"),
    }


def nothing_labelled(summary: dict[str, Any]) -> str:
    """The causes that were found, or else what to check."""
    if not summary["causes"]:
        return NOTHING_MATCHED
    return "\n  - ".join(["No glyph was labelled:", *summary["causes"]])


def _text_in_words(text: dict[str, Any] | None) -> list[str]:
    if not text or not text["works"]:
        return []
    others = sum(text["passed_over"].values())
    total = text["glyphs"] + others
    lines = [f"Text: {others:,} of {total:,} characters passed over in the works that were found"]
    lines += [
        f"  {n:>9,}  no glyphs of this script: {kind}" for kind, n in text["passed_over"].items()
    ]
    if missed := text["without_glyphs"]:
        lines.append(
            f"  {missed:>9,}  more on placed pages: the print lacks them, or no box was found"
        )
    return lines


def in_words(summary: dict[str, Any]) -> str:
    pages, glyphs = summary["pages"], summary["glyphs"]

    def reasons(funnel: dict[str, Any]) -> list[str]:
        return [f"  {count:>9,}  refused: {reason}" for reason, count in funnel["refused"].items()]

    lines = [f"Pages: {pages['placed']:,} of {pages['total']:,} placed in a work", *reasons(pages)]
    lines += [f"Glyphs: {glyphs['kept']:,} of {glyphs['total']:,} kept", *reasons(glyphs)]
    lines += _text_in_words(summary.get("text"))
    for style, own in summary["styles"].items():
        lines.append(
            f"Style {style}: {own['rows']:,} rows in {own['classes']:,} classes,"
            f" expected precision {own['expected_precision']:.1%}"
            + (f", {own['reviewed']:,} reviewed" if own["reviewed"] else "")
        )
    if measured := summary.get("measured_precision"):
        lines.append(precision_in_words(measured))
    if summary["rows"]:
        lines += [f"No labels from {cause}" for cause in summary.get("causes", [])]
    if skipped := summary["skipped_texts"]:
        lines.append(f"Text files skipped: {len(skipped):,}")
    if skipped := summary.get("skipped_files"):
        lines.append(f"Other files skipped: {len(skipped):,}, named in run.json")
    if unmatched := summary["corrections"]["unmatched"]:
        lines.append(f"Corrections kept, but matching no glyph of this run: {unmatched:,}")
    return "\n".join(lines)
