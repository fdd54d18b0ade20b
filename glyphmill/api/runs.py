"""A run that exists, and what can be done with it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from glyphmill.api.failures import plain_errors
from glyphmill.api.paths import PathLike, Paths, as_path, as_paths
from glyphmill.errors import GlyphmillError
from glyphmill.job.assemble import selection_changes
from glyphmill.store.folder import RunFolder
from glyphmill.system.imports import own_packages

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """A run folder. Made by `extract` and `open_run`."""

    # A pickled run is then opened through the package, which keeps users' modules apart from ours.
    __module__ = "glyphmill"

    def __init__(self, path: PathLike, scans: Paths = ()) -> None:
        with plain_errors(path):
            # Absolute, since a notebook may change its folder.
            places = tuple(place.absolute() for place in as_paths(scans))
            self._folder = RunFolder(RunFolder.open(as_path(path)).path.absolute(), places)
            if lacking := [place for place in places if not place.exists()]:
                raise GlyphmillError(f"{lacking[0]}: no such folder of scans")
            if self._folder.has_lost_record() and self._folder.is_writable():
                self._record()

    def _record(self) -> dict[str, Any]:
        from glyphmill.pipeline.viewing import mended_record

        return mended_record(self._folder)

    def __repr__(self) -> str:
        return f"Run({str(self.path)!r})"

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def path(self) -> Path:
        return self._folder.path

    @property
    def summary(self) -> dict[str, Any]:
        """What the dataset kept and refused when it was last written."""
        with plain_errors(self):
            record = self._record()
        if "counts" not in record:
            raise GlyphmillError(f"{self.path}: this run has no finished `glyphmill extract`")
        return record["counts"]

    @own_packages()
    def table(self, name: str) -> "pd.DataFrame":
        """An audit table, such as "pages", as of the last time that the dataset was written."""
        from glyphmill.audit.tables import read_table

        with plain_errors(self):
            return read_table(self._folder, name).to_pandas()

    @own_packages()
    def curate(
        self, *, min_confidence: float | None = None, top_n: int | None = None
    ) -> dict[str, Any]:
        """Write the dataset again, with corrections and any new limits. Returns the new summary."""
        from glyphmill.workflows.upkeep import curate_run

        with plain_errors(self):
            return curate_run(self._folder, selection_changes(min_confidence, top_n))

    @own_packages()
    def correct(
        self, verdicts: "pd.DataFrame | PathLike", *, name: str | None = None
    ) -> dict[str, Any]:
        """Take verdicts by `id` from a frame, or a CSV or Parquet file, and write the dataset.

        Returns the number of the one `edit` that they make, how many glyphs were `accepted`,
        `relabelled`, `rejected` and `unchanged`, and the `unknown` ids.
        """
        from glyphmill.review.importing import correct_run
        from glyphmill.review.verdict_files import rows_of_file, rows_of_frame

        with plain_errors(self):
            if isinstance(verdicts, str | os.PathLike):
                path = as_path(verdicts)
                return correct_run(self._folder, rows_of_file(path), str(path), name)
            return correct_run(self._folder, rows_of_frame(verdicts), "the frame", name)

    @own_packages()
    def undo(self, edit: int, *, name: str | None = None) -> None:
        """Undo an edit of `correct` or of the review, and write the dataset."""
        from glyphmill.review.importing import undo_edit

        with plain_errors(self):
            undo_edit(self._folder, edit, name)

    @own_packages()
    def train(
        self,
        *,
        style: str | None = None,
        detector: bool = False,
        fonts: Paths = (),
        pretrain: bool = True,
        effort: float = 1.0,
        seed: int = 0,
        device: str = "cpu",
        from_model: PathLike | None = None,
    ) -> dict[str, Path]:
        """Train every style, or one. Returns each model's folder, for `load_model` or `model=`.

        `from_model` is the flag `--from`: a related style's model to start from.
        """
        from glyphmill.training.styles import recipe_for
        from glyphmill.workflows.upkeep import train_run

        with plain_errors(self):
            related = as_path(from_model) if from_model else None
            recipe = recipe_for(as_paths(fonts), pretrain, effort, seed, device, related)
            return train_run(self._folder, recipe, style, detector=detector)

    @own_packages()
    def audit(self, *, workers: int | None = None) -> Path:
        """Write the report. Returns its first page, to be opened in a browser."""
        from glyphmill.workflows.upkeep import audit_run

        with plain_errors(self):
            return audit_run(self._folder, workers)

    @own_packages()
    def styles(self, *, workers: int | None = None) -> "pd.DataFrame":
        """Find which volumes share a print style, and write audit/styles.toml to take them."""
        from glyphmill.workflows.styles import find_styles

        with plain_errors(self):
            find_styles(self._folder, workers)
        return self.table("styles")

    @own_packages()
    def export(self, format: str, out: PathLike, *, for_training: bool = False) -> int:
        """Write page, alto, lines, imagefolder or coco. Returns how many pages, lines or crops.

        `for_training` leaves out what is not fit to train on, and gives each page its image.
        """
        from glyphmill.exports.run import export_run

        with plain_errors(out):
            return export_run(self._folder, format, as_path(out), for_training=for_training)


def open_run(path: PathLike, *, scans: Paths = ()) -> Run:
    """Open the folder that `extract` wrote. `scans` says where its scans are, if they have moved."""
    return Run(path, scans)
