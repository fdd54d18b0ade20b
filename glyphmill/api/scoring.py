"""Score results, or engines, against a truth."""

from pathlib import Path

from glyphmill.api.failures import plain_errors
from glyphmill.errors import GlyphmillError
from glyphmill.job.defaults import DEFAULT_SCRIPT
from glyphmill.job.settings import Reading


def evaluate(
    truth: Path,
    results: list[Path],
    *,
    scans: Path | None = None,
    model: Path | None = None,
    script: str = DEFAULT_SCRIPT,
    lang: str | None = None,
    enlarge: float = 1.0,
    encoding: str | None = None,
    exact: bool = False,
) -> dict[str, dict[str, float]]:
    """The figures of each result, or of each engine on `scans`."""
    from glyphmill.evaluation.report import Truth, compare_engines, score_results

    if bool(results) == bool(scans):
        raise GlyphmillError("give the results to score, or --scans to compare engines on")
    if not 0.1 <= enlarge <= 10:
        raise GlyphmillError("--enlarge must be from 0.1 to 10")
    with plain_errors(truth):
        known = Truth.read(truth, Reading(script, encoding=encoding), exact)
        if scans:
            return compare_engines(known, scans, model, lang or "", enlarge)
        return score_results(known, results)
