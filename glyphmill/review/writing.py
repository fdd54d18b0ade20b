"""Write a review's edits to the dataset."""

import getpass

from glyphmill.audit.report import has_report, write_report
from glyphmill.pipeline.publish import bring_up_to_date
from glyphmill.store.folder import RunFolder
from glyphmill.system.executors import open_executor
from glyphmill.system.watching import announce


def write_out(run: RunFolder) -> bool:
    """Write new corrections to the dataset and the report; False if there were none."""
    with run.writing():
        return write_held(run)


def write_held(run: RunFolder) -> bool:
    """`write_out`, for a caller that holds the run."""
    before = run.record().get("published")
    bring_up_to_date(run)
    changed = run.record()["published"] != before
    if changed and has_report(run):
        announce("Writing the report")
        with open_executor() as executor:
            write_report(run, executor)
    return changed


def login() -> str:
    """The name that edits are logged under if none is given."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "reviewer"
