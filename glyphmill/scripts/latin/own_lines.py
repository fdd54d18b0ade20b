"""Pair printed lines with those of the page's own transcription, where too little of them was read."""

from collections.abc import Mapping

import numpy as np

from align.lines import TextLines

# A printed line is as long as its text, give or take this share and this many.
LENGTH_SHARE, LENGTH_SLACK = 0.2, 2
# A line of the text that has a box owns a printed line if it holds this share of its glyphs.
HELD = 0.7
# What a pair is worth when the reading has shown it, beside 1 for a pair of equal lengths.
SHOWN = 5.0


def pair_lines(
    text: TextLines,
    widths: np.ndarray,
    held: np.ndarray | None,
    placed: Mapping[int, list[range]],
) -> dict[int, list[range]]:
    """The text of the lines that are not yet `placed`.

    `widths` is the length of each printed line's ink, without its spaces. `held` is (printed lines,
    lines of the text): the share of the one's glyphs that the other's box holds.
    """
    lengths = np.array(text.lengths)
    # Glyphs that cannot be read are not well counted either, so the full lines give the scale.
    counts = widths * _full(lengths) / _full(widths)
    ends = lengths.cumsum()
    worth = 1 - np.abs(counts[:, None] - lengths) / (LENGTH_SHARE * lengths + LENGTH_SLACK + 0.5)
    used = np.zeros(len(lengths), bool)
    for number, stretches in placed.items():
        middles = [(stretch.start + stretch.stop) // 2 for stretch in stretches]
        shown = np.searchsorted(ends, middles, "right").clip(max=len(ends) - 1)
        worth[number], used[shown] = 0, True
        worth[number, shown] = SHOWN
    if held is None:
        pairs = _in_order(worth)
    else:
        worth = worth * (held >= HELD)
        pairs = [(number, int(row.argmax())) for number, row in enumerate(worth) if row.max() > 0]
    return {
        number: [range(ends[own] - lengths[own], ends[own])]
        for number, own in pairs
        if number not in placed and not used[own]
    }


def _full(lengths: np.ndarray) -> float:
    """The mean length of the lines that are not short."""
    return float(lengths[lengths >= 0.6 * np.percentile(lengths, 75)].mean())


def _in_order(worth: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of a row and a column, each later than the last, that are worth most together."""
    best = np.zeros((len(worth) + 1, worth.shape[1] + 1))
    for row, values in enumerate(worth):
        best[row + 1, 1:] = np.maximum.accumulate(
            np.maximum(best[row, 1:], best[row, :-1] + values)
        )
    pairs, (row, column) = [], worth.shape
    while best[row, column] > 0:
        if best[row, column] == best[row - 1, column]:
            row -= 1
        elif best[row, column] == best[row, column - 1]:
            column -= 1
        else:
            row, column = row - 1, column - 1
            pairs.append((row, column))
    return pairs[::-1]
