"""Local alignment with affine gaps: parasail where it installs, else NumPy."""

from functools import cache
from typing import Any

import numpy as np

try:
    import parasail
except (ImportError, OSError):
    parasail = None

MATCH, MISMATCH = 10, -4
# A gap of n costs OPEN + (n - 1) * EXTEND. Long gaps are cheap: editions add and drop whole notes.
OPEN, EXTEND = 12, 1
# parasail takes bytes. Two codes go to the characters that the other side lacks.
LONGEST_QUERY = 240
CODES = bytes(range(1, LONGEST_QUERY + 3))


def align_locally(query: np.ndarray, text: np.ndarray) -> tuple[int, np.ndarray]:
    """The best score, and the (n, 2) pairs of indices whose codes are equal on the best path."""
    if len(query) > LONGEST_QUERY:
        raise ValueError(f"a query has at most {LONGEST_QUERY} characters")
    if not len(query) or not len(text):
        return 0, np.zeros((0, 2), int)
    return with_parasail(query, text) if parasail else with_numpy(query, text)


@cache
def _matrix() -> Any:
    # Without case_sensitive, codes 32 apart would match.
    return parasail.matrix_create(CODES.decode("latin-1"), MATCH, MISMATCH, case_sensitive=True)


def with_parasail(query: np.ndarray, text: np.ndarray) -> tuple[int, np.ndarray]:
    shared = np.intersect1d(query, text)

    def encoded(codes: np.ndarray, lacking: int) -> str:
        numbers = np.where(np.isin(codes, shared), np.searchsorted(shared, codes) + 3, lacking)
        return numbers.astype(np.uint8).tobytes().decode("latin-1")

    if not len(shared):
        return 0, np.zeros((0, 2), int)
    result = parasail.sw_trace_scan_16(encoded(query, 1), encoded(text, 2), OPEN, EXTEND, _matrix())
    # The CIGAR's own = and X ignore case, so equality is tested here.
    i, j, pairs = result.end_query + 1, result.end_ref + 1, []
    for step in result.cigar.seq[::-1].tolist():
        length, operation = step >> 4, "MIDNSHP=X"[step & 15]
        if operation in "=XM":
            pairs += [(i - k, j - k) for k in range(1, length + 1) if query[i - k] == text[j - k]]
        i, j = i - length * (operation != "D"), j - length * (operation != "I")
    return result.score, np.array(pairs[::-1], int).reshape(-1, 2)


def with_numpy(query: np.ndarray, text: np.ndarray) -> tuple[int, np.ndarray]:
    best = np.zeros((len(query) + 1, len(text) + 1), np.int32)
    down = np.full_like(best, -OPEN)
    ramp = np.arange(len(text) + 1) * EXTEND
    for i, code in enumerate(query, 1):
        down[i] = np.maximum(best[i - 1] - OPEN, down[i - 1] - EXTEND)
        diagonal = best[i - 1, :-1] + np.where(text == code, MATCH, MISMATCH)
        best[i, 1:] = np.maximum(np.maximum(diagonal, down[i, 1:]), 0)
        across = np.maximum.accumulate(best[i] + ramp)[:-1] - ramp[:-1] - OPEN
        best[i, 1:] = np.maximum(best[i, 1:], across)
    i, j = divmod(int(best.argmax()), best.shape[1])
    score, pairs = int(best[i, j]), []
    while best[i, j] > 0:
        equal = query[i - 1] == text[j - 1]
        if best[i, j] == best[i - 1, j - 1] + (MATCH if equal else MISMATCH):
            i, j = i - 1, j - 1
            pairs += [(i, j)] * int(equal)
        elif best[i, j] == down[i, j]:
            i = int(
                np.flatnonzero(best[:i, j] - OPEN - np.arange(i)[::-1] * EXTEND == best[i, j])[-1]
            )
        else:
            j = int(np.flatnonzero(best[i, :j] - OPEN - ramp[:j][::-1] == best[i, j])[-1])
    return score, np.array(pairs[::-1], int).reshape(-1, 2)
