"""Write the report that opens from disk. Each view loads only its own small file."""

import json
import shutil
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from extractor.clean import rescale
from extractor.errors import ScanError, one_page
from glyphmill.audit.collation import differences, write_csv, write_steady_csv
from glyphmill.audit.views import CROPS, LISTS, Views, ranks_in
from glyphmill.store.audit_files import AuditFiles
from glyphmill.store.counts import pages_by_reason
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, open_ledger
from glyphmill.store.lookups import ranked
from glyphmill.store.parts import in_batches
from glyphmill.store.records import UNREAD, PageRecord
from glyphmill.store.scans import missing_scans, open_page
from glyphmill.store.steady import steady_differences
from glyphmill.system.console import progress, warn
from glyphmill.system.disk import replacing
from glyphmill.system.executors import Executor

STATIC = Path(__file__).parent / "static"
# Previews show a glyph at about this many pixels, or less on a page that would be too large.
PREVIEW_GLYPH, PREVIEW_SIDE = 36, 3000
# Of a large class, the report holds this many parts from each end. `review` shows them all.
END_PARTS = 2
# Of a larger run it holds this many pages, evenly spread.
MOST_PAGES = 1000
# And about this many crops, in smaller parts; and this many parts of each list of differences.
MOST_CROPS, MOST_LISTED = 60_000, 50
# Crops are fetched together, up to this many.
CROPS_AT_ONCE = 15_000


@dataclass(frozen=True)
class Preview:
    run: RunFolder
    page: PageRecord

    @property
    def path(self) -> Path:
        return self.run.preview(self.page.scan_hash, self.page.frame)


def write_preview(preview: Preview) -> str:
    """What went wrong, or ""."""
    try:
        with one_page():
            pixels = open_page(preview.run, preview.page)
    except ScanError as error:
        return str(error)
    side = max(pixels.shape[:2])
    wanted = PREVIEW_GLYPH / preview.page.glyph_size if preview.page.glyph_size else 1000 / side
    small = rescale(pixels, min(1, wanted, PREVIEW_SIDE / side))
    small = small if small.ndim == 2 else cv2.cvtColor(small, cv2.COLOR_RGB2BGR)
    with replacing(preview.path) as partial:
        partial.write_bytes(
            cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
        )
    return ""


def has_report(run: RunFolder) -> bool:
    return run.report.exists()


def overview(run: RunFolder) -> dict[str, Any]:
    with open_ledger(run) as ledger:
        facts = Views(ledger).overview()
    del facts["reasons"]
    return facts.pop("summary") | facts | {"rounds": run.record().get("rounds", [])}


def write_report(run: RunFolder, executor: Executor) -> Path:
    with open_ledger(run) as ledger:
        _write_previews(run, ledger, executor)
        files = AuditFiles(run)
        with files.replacing_report() as folder:
            shutil.copytree(
                STATIC / "report", folder, copy_function=shutil.copyfile, dirs_exist_ok=True
            )
            folder.chmod(0o755)
            _write_views(Views(ledger), folder / "data")
        files.write_sheet(run.collation, lambda path: write_csv(differences(ledger), path))
        files.write_sheet(
            run.steady, lambda path: write_steady_csv(steady_differences(ledger), path)
        )
    with files.replacing(run.report) as partial:
        shutil.copyfile(STATIC / "index.html", partial)
    return run.report


def _pages_held(ledger: Ledger) -> range:
    total = sum(pages_by_reason(ledger).values())
    step = max(1, -(-total // MOST_PAGES))
    return range(step, total + 1, step)


def _write_previews(run: RunFolder, ledger: Ledger, executor: Executor) -> None:
    pages = filter(None, map(ledger.page, _pages_held(ledger)))
    previews = [Preview(run, page) for page in pages if page.reason not in UNREAD]
    total = len(previews)
    wanted = (
        preview for preview in progress(previews, "Previews", total) if not preview.path.exists()
    )
    if (first := next(wanted, None)) is None:
        return
    if missing := missing_scans(run, ledger):
        warn(f"the report cannot show the pages, since {missing}")
        return
    for preview, error in executor.map(write_preview, chain([first], wanted)):
        if error:
            warn(f"{preview.page.scan_path}: the report cannot show it: {error}")


def _write_views(views: Views, folder: Path) -> None:
    def write(name: str, value: Any) -> None:
        # A page opened from disk may load scripts, but may not fetch files.
        path = folder / f"{name}.js"
        path.parent.mkdir(parents=True, exist_ok=True)
        data = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
        path.write_text(f'receive("{name}",{data});\n', encoding="utf-8", errors="backslashreplace")

    held = _pages_held(views.ledger)
    write("overview", views.overview() | {"every_page": held.step})
    write("pages", views.pages())
    write("styles", views.styles())
    for number in held:
        write(f"page/{number}", views.page(number))
    classes = views.classes()
    size = _crops_a_part([rows for _, _, rows, _ in classes["rows"]])
    write("classes", classes | {"part": size, "ends": END_PARTS})
    sheets = []
    for number, (style, label, rows, _) in enumerate(classes["rows"]):
        parts = range(-(-rows // size))
        for part in {*parts[:END_PARTS], *parts[-END_PARTS:]}:
            numbers = ranked(views.ledger, style, label, ranks_in(part, size))
            sheets.append((f"class/{number}-{part}", numbers))
    for some in in_batches(sheets, CROPS_AT_ONCE // size):
        names, lists = zip(*some, strict=True)
        for name, crops in zip(names, views.sheets(lists), strict=True):
            write(name, crops)
    for name in LISTS:
        for number, listed in enumerate(islice(views.listed(name), MOST_LISTED)):
            write(f"{name}/{number}", listed | {"last": number == MOST_LISTED - 1})


def _crops_a_part(sizes: list[int]) -> int:
    """For classes of these sizes."""
    held = (
        n for n in range(CROPS, 1, -1) if np.minimum(sizes, 2 * END_PARTS * n).sum() <= MOST_CROPS
    )
    return next(held, 1)
