"""Copy the pages of one run into the draft of another, and the edits of one log into another."""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from glyphmill.store.corrections import open_corrections
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger, quoted
from glyphmill.store.mended import INDEXES
from glyphmill.store.records import TABLES
from glyphmill.store.schema import names_of

OF_PAGES = "IN (SELECT number FROM temp.wanted)"
OF_GLYPHS = f"""IN (SELECT number FROM other.glyphs WHERE page_number {OF_PAGES}
    UNION ALL SELECT number FROM other.original_glyphs WHERE page_number {OF_PAGES})"""
# For each table: which rows belong to the wanted pages, and its columns of page and glyph numbers.
COPIED = {
    "pages": (f"number {OF_PAGES}", ["number"], []),
    "original_pages": (f"number {OF_PAGES}", ["number"], []),
    "mendings": (f"number {OF_PAGES}", ["number"], []),
    "glyphs": (f"page_number {OF_PAGES}", ["page_number"], ["number"]),
    "original_glyphs": (f"page_number {OF_PAGES}", ["page_number"], ["number"]),
    "crops": (f"number {OF_GLYPHS}", [], ["number"]),
    "lineages": (f"number {OF_GLYPHS}", [], ["number", "source"]),
}
PARTS_OF_EDITS = ("targets", "steps", "decisions", "examples")


@contextmanager
def _attached(database: sqlite3.Connection, path: Path) -> Iterator[None]:
    database.commit()
    database.execute("ATTACH ? AS other", (str(path),))
    try:
        with database:
            yield
    finally:
        database.execute("DETACH other")


def copy_pages(draft: Ledger, source: RunFolder, numbers: Collection[int]) -> None:
    """With their glyphs, crops and mendings. The source's ledger must be of today's format."""
    sql = draft.sql
    (pages,) = sql.execute("SELECT coalesce(max(number), 0) FROM pages").fetchone()
    (glyphs,) = sql.execute(
        "SELECT coalesce(max(number), 0) FROM (SELECT max(number) number FROM glyphs"
        " UNION SELECT max(number) FROM original_glyphs)"
    ).fetchone()
    with _attached(sql, source.ledger):
        sql.execute("CREATE TEMP TABLE wanted (number INTEGER PRIMARY KEY)")
        sql.executemany("INSERT INTO wanted VALUES (?)", ((number,) for number in numbers))
        for table, (rows, page_columns, glyph_columns) in COPIED.items():
            shifts = dict.fromkeys(page_columns, pages) | dict.fromkeys(glyph_columns, glyphs)
            names = names_of(TABLES[table])
            values = (f'"{n}" + {shifts[n]}' if n in shifts else f'"{n}"' for n in names)
            sql.execute(
                f"INSERT INTO main.{table} ({quoted(names)})"
                f" SELECT {', '.join(values)} FROM other.{table} WHERE {rows}"
            )
        sql.execute("DROP TABLE wanted")
        _join_volumes(sql)
    for index in INDEXES:
        sql.execute(index)


def _join_volumes(sql: sqlite3.Connection) -> None:
    names = quoted(names_of(TABLES["volumes"]))
    sql.execute(
        f"INSERT INTO main.volumes ({names}) SELECT {names} FROM other.volumes"
        " WHERE (volume, style) NOT IN (SELECT volume, style FROM main.volumes)"
    )
    counted = sql.execute(
        "SELECT count(*), sum(reason = ''), volume, style FROM main.pages GROUP BY volume, style"
    ).fetchall()
    sql.execute("UPDATE main.volumes SET pages = 0")
    sql.executemany(
        "UPDATE main.volumes SET pages = ?1, placed = ?2, reason = iif(?2, '', reason)"
        " WHERE volume = ?3 AND style = ?4",
        counted,
    )
    sql.execute("DELETE FROM main.volumes WHERE pages = 0")


def take_readings_as_heard(draft: Ledger, probabilities: bytes) -> None:
    """Where a crop has no candidates of the baseline's, its stored first choice stands for them."""
    draft.sql.execute(
        "UPDATE crops SET probabilities = ?, candidates = g.ocr FROM glyphs g"
        " WHERE g.number = crops.number AND candidates IS NULL",
        (probabilities,),
    )


def join_corrections(run: RunFolder, sources: Sequence[RunFolder]) -> None:
    """Add the edits that the run's log lacks, in the order of their times. All or nothing."""
    if not (sources := [source for source in sources if source.corrections.exists()]):
        return
    for folder in (*sources, run):
        with open_corrections(folder, create=True):
            pass  # which brings it to today's format
    with ExitStack() as stack:
        log, *others = (
            stack.enter_context(closing(sqlite3.connect(folder.corrections, 30)))
            for folder in (run, *sources)
        )
        # A clock may have been set back, so an edit is never older than the one before it in its log.
        listed = "SELECT max(time) OVER (ORDER BY number), ?, number FROM edits"
        edits = sorted(row for n, other in enumerate(others) for row in other.execute(listed, (n,)))
        with log:
            for _, which, number in edits:
                _copy_edit(others[which], number, log)
            for other in others:
                names = other.execute("SELECT * FROM first_names")
                log.executemany("INSERT OR IGNORE INTO first_names VALUES (?, ?, ?, ?)", names)


def _copy_edit(source: sqlite3.Connection, number: int, log: sqlite3.Connection) -> None:
    edit = source.execute(
        "SELECT time, name, action, uid, summary, (SELECT uid FROM edits WHERE number = e.undoes)"
        " FROM edits e WHERE number = ?",
        (number,),
    ).fetchone()
    added = log.execute(
        "INSERT OR IGNORE INTO edits (time, name, action, uid, summary, undoes)"
        " VALUES (?, ?, ?, ?, ?, (SELECT number FROM edits WHERE uid = ?))",
        edit,
    )
    for table in PARTS_OF_EDITS if added.rowcount else ():
        rows = source.execute(f"SELECT * FROM {table} WHERE edit = ? ORDER BY rowid", (number,))
        names = [column[0] for column in rows.description]  # the first is `edit`
        log.executemany(
            f"INSERT INTO {table} ({quoted(names)}) VALUES ({', '.join('?' * len(names))})",
            [(added.lastrowid, *row[1:]) for row in rows],
        )
