"""The dataset card, which also tells Hugging Face `datasets` where the splits are."""

import hashlib
import json
import re

from curate.shards import DATASET_FORMAT
from curate.splits import SPLITS

MARK = "<!-- glyphmill rewrites all above this line ({}). What you add below it is kept. -->\n"
MARKED = re.compile(re.escape(MARK).replace(r"\{\}", r"(\w+)"))
BODY = """
# Glyph crops

Made by glyphmill (dataset format {format}). Each row is a glyph cut from a scan and labelled by
aligning the page with a transcription. No person checked a label unless `reviewed` is true.
The scans and transcriptions keep their own terms of use.

| Style | Train | Validation | Test |
|---|--:|--:|--:|
{counts}

Splits are by page. Rows have a confidence of at least {min_confidence}{top}.
{precision}

| Column | Meaning |
|---|---|
| `image` | Grey crop at the scan's own resolution |
| `label` | The transcription's character, traditional if the text was simplified, or a reviewer's |
| `printed` | The encoded variant that the image shows, where that is sure; else the label |
| `form` | The group of like crops within its style and label, from 1 for the commonest |
| `transcribed`, `ocr` | The transcription's own character; what the page reader read |
| `style`, `volume`, `page`, `frame`, `scan_hash`, `page_id` | Which scan it is from |
| `inverted` | The scan is light on dark, and the crop was inverted |
| `x0`, `y0`, `x1`, `y1` | Pixels of the scan as displayed |
| `column`, `position`, `kind` | Reading order; `main` or `note` |
| `work`, `text_offset` | Where the label came from |
| `confidence` | Estimated probability that box and label are right |
| `typicality`, `rank` | 0 to 1, higher is more typical; rank 1 is the most typical of its style and label |
"""


def dataset_card(
    counts: dict[str, dict[str, int]], min_confidence: float, top: int | None, precision: str = ""
) -> str:
    """`counts` holds the rows by style and split. A split without rows must not be declared.

    `precision` says what a review has measured.
    """

    def config(name: str, styles: list[str]) -> list[str]:
        lines = [f"- config_name: {json.dumps(name, ensure_ascii=False)}", "  data_files:"]
        for split in SPLITS:
            if paths := [f"{s}/{split}-*.parquet" for s in styles if counts[s].get(split)]:
                lines += [
                    f"  - split: {split}",
                    f"    path: {json.dumps(paths, ensure_ascii=False)}",
                ]
        return lines

    styles = [style for style in counts if any(counts[style].values())]
    head = ["---", "task_categories:", "- image-classification"]
    if styles:
        head += ["configs:", *config("default", styles)]
        head += [line for style in styles if style != "default" for line in config(style, [style])]
    table = [
        f"| `{style}` | "
        + " | ".join(f"{counts[style].get(split, 0):,}" for split in SPLITS)
        + " |"
        for style in counts
    ]
    card = "\n".join([*head, "---"]) + BODY.format(
        format=DATASET_FORMAT,
        counts="\n".join(table),
        min_confidence=min_confidence,
        precision=precision or "Their precision has not been measured on a sample.",
        top=f", and are the {top} most typical of their class" if top else "",
    )
    return f"{card}\n{MARK.format(_checksum(card))}"


def users_part(card: str) -> tuple[str, bool]:
    """What a user added at the end of a card, and whether the rest is as it was written."""
    if not (mark := MARKED.search(card)):
        return "", False
    return card[mark.end() :], mark[1] == _checksum(card[: mark.start()])


def _checksum(text: str) -> str:
    return hashlib.sha256(text.strip().encode(errors="replace")).hexdigest()[:8]
