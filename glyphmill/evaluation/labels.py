"""Score a run's labels against true boxes."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from curate.reading import find_shards, stream_rows
from extractor.boxes import CORNERS, overlaps
from glyphmill.errors import GlyphmillError
from glyphmill.evaluation.measures import grown
from glyphmill.evaluation.pages import PageText, page_name
from glyphmill.ocr.output import FRAME_MARK
from glyphmill.store.folder import dataset_in

# A row is on a true box from the first overlap, and fits it from the second.
TOUCHES, FITS = 0.1, 0.5
VERDICTS = ("right", "wrong_label", "bad_box", "duplicate")


@dataclass(frozen=True)
class Row:
    box: tuple[int, ...]
    label: str
    printed: str
    ocr: str
    confidence: float


def holds_dataset(path: Path) -> bool:
    return bool(find_shards(dataset_in(path)))


def rows_by_page(path: Path) -> dict[str, list[Row]]:
    pages, volumes = defaultdict(list), dict[str, str]()
    columns = ["volume", "page", "frame", *CORNERS, "label", "printed", "ocr", "confidence"]
    for row in stream_rows(find_shards(dataset_in(path)), columns):
        name = page_name(row["page"] + f"{FRAME_MARK}{row['frame']}" * bool(row["frame"]))
        if volumes.setdefault(name, row["volume"]) != row["volume"]:
            raise GlyphmillError(f"{path}: two volumes have a page {name}: score them apart")
        box, printed = tuple(row[corner] for corner in CORNERS), row.get("printed", row["label"])
        pages[name].append(Row(box, row["label"], printed, row["ocr"], row["confidence"]))
    return dict(pages)


def score_labels(
    pages: list[tuple[PageText, list[Row]]], same: Callable[[str, str], bool]
) -> dict[str, float]:
    """Of pages that have both truth and rows. Rows on no labelled true box are not judged."""
    counts, confidence = Counter[str](), 0.0
    for truth, rows in pages:
        counts.update(rows=len(rows), true=sum(map(bool, truth.box_labels)))
        for row, verdict, true in _judged(truth, rows, same):
            corrected, variant = not same(row.label, row.ocr), row.printed != row.label
            counts.update({verdict: 1, "judged": 1, "corrections": corrected, "variants": variant})
            counts["corrections_right"] += corrected and verdict == "right"
            counts["variants_right"] += variant and row.printed == true
            confidence += row.confidence

    def share(part: float, whole: str) -> float:
        return round(part / max(counts[whole], 1), 4)

    return {
        "pages": len(pages),
        **{name: counts[name] for name in ("rows", "judged", *VERDICTS)},
        "precision": share(counts["right"], "judged"),
        "mean_confidence": share(confidence, "judged"),
        "yield": share(counts["right"], "true"),
        "corrections": int(counts["corrections"]),
        "corrections_precision": share(counts["corrections_right"], "corrections"),
        "printed_forms": int(counts["variants"]),
        "printed_forms_precision": share(counts["variants_right"], "variants"),
    }


def _judged(
    truth: PageText, rows: list[Row], same: Callable[[str, str], bool]
) -> Iterator[tuple[Row, str, str]]:
    assert truth.boxes is not None
    taken = set()
    fits = overlaps(*grown(np.array([row.box for row in rows]), truth.boxes))
    for row, best, fit in zip(rows, fits.argmax(axis=1).tolist(), fits.max(axis=1), strict=True):
        if fit < TOUCHES or not (true := truth.box_labels[best]):
            continue
        if fit < FITS:
            yield row, "bad_box", true
        elif best in taken:
            yield row, "duplicate", true
        elif same(row.label, true):
            taken.add(best)
            yield row, "right", true
        else:
            yield row, "wrong_label", true
