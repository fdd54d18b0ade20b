"""Copy the pages of one run into the draft of another, and the edits of one log into another."""

import os
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from glyphmill.store.corrections import open_corrections
from glyphmill.store.errors import DamagedError
from glyphmill.store.folder import RunFolder
from glyphmill.store.ledger import Ledger
from glyphmill.store.parts import PAGE_BITS, first_number, part_path
from glyphmill.store.records import TABLES
from glyphmill.store.schema import names_of, quoted
from glyphmill.system.disk import link_or_copy

OF_PAGES = "JOIN temp.wanted w ON w.number = t.number"
OF_MENDED_GLYPHS = f"""JOIN temp.wanted w ON w.number = t.number >> {PAGE_BITS}
    JOIN other.mendings m ON m.number = w.number"""
# For each table: whether its rows are mended glyphs, and its columns of page and glyph numbers.
COPIED = {
    "pages": (False, ["number"], []),
    "places": (False, ["number"], []),
    "original_pages": (False, ["number"], []),
    "mendings": (False, ["number"], []),
    "glyphs": (True, ["page_number"], ["number"]),
    "crops": (True, [], ["number"]),
    "verdicts": (True, [], ["number"]),
    "lineages": (True, [], ["number", "source"]),
}
PARTS_OF_EDITS = ("targets", "steps", "decisions", "examples")


@contextmanager
def _attached(database: sqlite3.Connection, path: Path) -> Iterator[None]:
    database.commit()
    database.execute("ATTACH ? AS other", (os.fsencode(path),))
    try:
        with database:
            yield
    finally:
        database.execute("DETACH other")


def copy_pages(draft: Ledger, source: RunFolder, numbers: Collection[int]) -> None:
    """With their parts and mendings. The source's ledger must be of today's format."""
    sql = draft.sql
    (before,) = sql.execute("SELECT coalesce(max(number), 0) FROM pages").fetchone()
    with _attached(sql, source.ledger):
        # Pages are numbered without gaps.
        sql.execute("CREATE TEMP TABLE wanted (number INTEGER PRIMARY KEY, shift INTEGER)")
        shifts = ((old, new - old) for new, old in enumerate(sorted(numbers), before + 1))
        sql.executemany("INSERT INTO wanted VALUES (?, ?)", shifts)
        for table, (of_glyphs, page_columns, glyph_columns) in COPIED.items():
            added = dict.fromkeys(page_columns, " + shift")
            added |= dict.fromkeys(glyph_columns, f" + shift * {first_number(1)}")
            names = names_of(TABLES[table])
            values = ", ".join(f't."{name}"{added.get(name, "")}' for name in names)
            source_rows = OF_MENDED_GLYPHS if of_glyphs else OF_PAGES
            sql.execute(
                f"INSERT INTO main.{table} ({quoted(names)})"
                f" SELECT {values} FROM other.{table} t {source_rows}"
            )
        sql.execute("UPDATE main.mendings SET carried = 1 WHERE number > ?", (before,))
        sql.execute("DROP TABLE wanted")
        _join_volumes(sql)
    for (name,) in sql.execute("SELECT DISTINCT part FROM places WHERE number > ?", (before,)):
        if not (theirs := part_path(source.parts, name)).is_file():
            raise DamagedError(theirs)
        if not (ours := part_path(draft.folder, name)).exists():
            link_or_copy(theirs, ours)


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
