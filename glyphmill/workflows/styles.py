"""Propose which of a run's volumes share a print style."""

from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq

from glyphmill.audit.report import write_report
from glyphmill.audit.styles import Relation, as_arrow, relate_volumes, side_by_side
from glyphmill.job.proposal import proposed_manifest
from glyphmill.pipeline.publish import bring_up_to_date
from glyphmill.store.audit_files import AuditFiles
from glyphmill.store.cache import key_of
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import SELECTED, Ledger, open_ledger, sweep
from glyphmill.store.specimens import Specimens, volume_names
from glyphmill.store.stages import Steps, resuming
from glyphmill.system.console import command, say
from glyphmill.system.executors import Executor, open_executor

# Volumes that a line of the summary names.
MOST_NAMED = 8


def find_styles(run: RunFolder, workers: int | None) -> None:
    with run.writing(), open_executor(workers=workers) as executor:
        bring_up_to_date(run)
        with open_ledger(run) as ledger:
            relations = _compare(ledger, executor)
            by_name = {relation.volume: relation.group for relation in relations}
            groups = {key: by_name[name] for key, name in volume_names(ledger).items()}
            manifest = proposed_manifest(
                ledger.fact("settings"), ledger.fact("selection"), ledger.pages(), groups
            )
        files = AuditFiles(run)
        with files.replacing(run.table("styles")) as partial, partial.open("wb") as file:
            pq.write_table(as_arrow(relations), file)
        with files.replacing(run.proposed_styles) as partial:
            partial.write_text(manifest, "utf-8", "backslashreplace")
        report = write_report(run, executor)
    say(_in_words(relations, run, report))


def _compare(ledger: Ledger, executor: Executor) -> list[Relation]:
    def work(steps: Steps) -> list[Relation]:
        relations = relate_volumes(specimens := Specimens(ledger, steps))
        with ledger.changing():
            ledger.set_fact("side_by_side", side_by_side(specimens, relations))
        return relations

    key = key_of(ledger.fact("identity"), ledger.fact(SELECTED))
    relations = resuming(ledger.folder / f"styles-{key}", executor, work)
    sweep(ledger)
    return relations


def _in_words(relations: list[Relation], run: RunFolder, report: Path) -> str:
    def named(group: int | None) -> str:
        names = [relation.volume for relation in relations if relation.group == group]
        more = f" and {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
        return ", ".join(names[:MOST_NAMED]) + more

    sizes = Counter(relation.group for relation in relations)
    lines = [f"Group {group}: {named(group)}" for group in sorted(filter(None, sizes))]
    if sizes[None]:
        cause = "the run has one volume" if len(relations) == 1 else "too few characters in common"
        lines.append(f"Too little to judge ({cause}): {named(None)}")
    if any(sizes):
        again = command("extract", run.proposed_styles, "--out", run.path)
        lines += [
            f"Side by side: {report}",
            f"To take these styles, reading no page again: {again}",
        ]
    return "\n".join(lines)
