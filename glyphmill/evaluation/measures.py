"""Character errors, BLEU-4, box rates and Tiumentsev's score."""

from collections import Counter
from collections.abc import Callable, Sequence
from math import exp, log
from statistics import median

import numpy as np
from rapidfuzz.distance import Levenshtein

from extractor.boxes import overlaps, sides

# A found box is a true one above this overlap, once both have grown by a tenth of a glyph so that
# flat glyphs such as 一 are judged fairly.
SAME_BOX, GROWTH = 0.6, 0.1
BLEU_ORDERS = (1, 2, 3, 4)
# The weights of errors, time and memory in Tiumentsev's score.
WEIGHTS = (0.8, 0.15, 0.05)


def count_text(
    truth: Sequence[str],
    read: Sequence[str],
    key: Callable[[str], object],
    same: Callable[[str, str], bool],
) -> Counter[str]:
    """One page's counts. Glyphs are aligned by `key` and judged by `same`; "" in the truth is any."""
    counts, read = Counter(glyphs=len(truth)), list(read)
    for block in Levenshtein.opcodes(list(map(key, truth)), list(map(key, read))):
        true, found = range(block.src_start, block.src_end), range(block.dest_start, block.dest_end)
        counts.update(
            deletions=max(0, len(true) - len(found)), insertions=max(0, len(found) - len(true))
        )
        for i, j in zip(true, found, strict=False):
            if not truth[i] or same(truth[i], read[j]):
                read[j] = truth[i]
            else:
                counts["substitutions"] += 1
    for order in BLEU_ORDERS:
        ours, theirs = (
            Counter(zip(*(text[n:] for n in range(order)), strict=False)) for text in (read, truth)
        )
        counts.update({f"grams{order}": ours.total(), f"shared{order}": (ours & theirs).total()})
    return counts


def grown(found: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    growth = GROWTH * np.median(sides(truth)) * np.array([-1, -1, 1, 1])
    return found + growth, truth + growth


def count_boxes(truth: np.ndarray, found: np.ndarray) -> Counter[str]:
    hits = 0
    if len(truth) and len(found):
        found, truth = grown(found, truth)
        fits = (overlaps(box[None], truth)[0] for box in found)
        hits = len({int(fit.argmax()) for fit in fits if fit.max() > SAME_BOX})
    return Counter(true_boxes=len(truth), found_boxes=len(found), hits=hits)


def errors(counts: Counter[str]) -> int:
    return counts["substitutions"] + counts["insertions"] + counts["deletions"]


def bleu(counts: Counter[str]) -> float:
    """Over all pages, on glyphs, without smoothing."""
    if not all(counts[f"shared{order}"] for order in BLEU_ORDERS):
        return 0.0
    precision = sum(log(counts[f"shared{n}"] / counts[f"grams{n}"]) for n in BLEU_ORDERS) / len(
        BLEU_ORDERS
    )
    return exp(precision + min(0, 1 - counts["glyphs"] / counts["grams1"]))


def figures(pages: Sequence[Counter[str]]) -> dict[str, float]:
    total = sum(pages, Counter())
    rates = [errors(page) / page["glyphs"] for page in pages if page["glyphs"]]
    result = {"pages": len(pages), "glyphs": total["glyphs"]}
    result |= {name: total[name] for name in ("substitutions", "insertions", "deletions")}
    shares = {
        "cer": errors(total) / total["glyphs"],
        "mean_page_cer": sum(rates) / len(rates),
        "bleu4": bleu(total),
    }
    if total["true_boxes"]:
        shares["detection_rate"] = total["hits"] / total["true_boxes"]
        shares["accuracy_rate"] = total["hits"] / max(total["found_boxes"], 1)
    return result | {name: round(share, 4) for name, share in shares.items()}


def relative_score(
    page_errors: Sequence[tuple[int, int]],
    page_seconds: Sequence[tuple[float, float]],
    memory: tuple[float, float],
) -> dict[str, float]:
    """Each pair is an engine's figure and Tesseract's. Lower is better, and Tesseract scores 1."""
    ratios = (
        median(ours / theirs if theirs else ours + 1 for ours, theirs in page_errors),
        median(ours / theirs for ours, theirs in page_seconds),
        memory[0] / memory[1],
    )
    named = dict(zip(("relative_errors", "relative_time", "relative_memory"), ratios, strict=True))
    named["score"] = sum(weight * ratio for weight, ratio in zip(WEIGHTS, ratios, strict=True))
    return {name: round(value, 3) for name, value in named.items()}
