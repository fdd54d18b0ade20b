"""Show a run: its report's figures, and the review."""

from collections.abc import Callable
from typing import Any

from glyphmill.api.failures import plain_errors
from glyphmill.api.runs import Run


def overview(run: Run) -> dict[str, Any]:
    """The figures of the report's first page."""
    from glyphmill.audit import report
    from glyphmill.pipeline.viewing import viewed

    with plain_errors(run), viewed(run._folder) as folder:
        return report.overview(folder)


def review(run: Run, port: int, name: str | None, on_ready: Callable[[str], None]) -> None:
    """Serve the report with editing until interrupted. `on_ready` is given its address."""
    from glyphmill.review.server import serve

    with plain_errors(run):
        serve(run._folder, port, name, on_ready)
