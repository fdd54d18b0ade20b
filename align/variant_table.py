"""A user's table of variants: on each row a character, then its variants, and perhaps remarks."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from align.errors import TextError
from align.formats.files import read_text
from align.formats.likelihood import everyday_characters
from align.formats.references import decode_references
from align.glyphs import glyphs_of
from align.syllables import is_hangul, is_kana
from align.variants import Pair, known_variants

REMARK_HEADING = re.compile(
    "[備备][註注考]|[註注按案]|[說说][明]|出[處处典]|[來来]源|[類类義义音卷頁页]"
    "|(?i:note|remark|comment|source|meaning|type|reference|gloss)"
)
# A term such as 俗字 or 異體 names the kind of variant.
TERM_ENDS = frozenset("字體体")
# One character that stands beside this many different others is a mark, such as 俗 or 同.
MARK_ROWS = 3
# Lines above the heading, such as a title and a date.
MOST_TITLES = 3


@dataclass(frozen=True)
class VariantTable:
    pairs: list[Pair]
    remarks: list[tuple[int, str]]  # cells with glyphs that were left out, by line


def read_variant_table(path: Path, encoding: str | None = None) -> VariantTable:
    """A title, a heading, cells without glyphs and all after # are passed over."""
    rows = _rows(decode_references(read_text(path, encoding)))
    for _ in range(MOST_TITLES):
        if rows and _is_title(rows[min(rows)]):
            del rows[min(rows)]
    heading = rows.pop(min(rows)) if rows and _is_heading(rows[min(rows)]) else []
    remark_columns = _remark_columns(heading, list(rows.values()))
    table = VariantTable([], [])
    for number, cells in rows.items():
        glyphs: list[str] = []
        for column, cell in enumerate(cells):
            if glyphs_of(cell) and column in remark_columns:
                table.remarks.append((number, cell))
            else:
                glyphs += glyphs_of(cell)
        if len(glyphs) < 2:
            raise TextError(
                f"line {number} needs two characters, as in 逺,遠, and remarks after them"
            )
        table.pairs.extend((glyphs[0], other) for other in glyphs[1:])
    if not table.pairs:
        raise TextError("no pairs of characters: write one pair a line, as in 逺,遠")
    return table


def _rows(text: str) -> dict[int, list[str]]:
    """The cells of each line that is not blank, by its number."""
    lines = [
        re.sub("[\t;，；|]", ",", re.sub(r"#.*|^```.*|\0", "", line)) + "\n"
        for line in text.split("\n")
    ]
    # A quote that is never closed would swallow the rest of the table.
    quoting = csv.QUOTE_NONE if "".join(lines).count('"') % 2 else csv.QUOTE_MINIMAL
    reader = csv.reader(lines, skipinitialspace=True, quoting=quoting)  # type: ignore[arg-type]
    try:
        numbered = [(reader.line_num, cells) for cells in reader]
    except csv.Error as error:
        raise TextError(f"line {reader.line_num}: {error}") from error
    rows = {}
    for number, cells in numbered:
        if sum(bool(cell.strip()) for cell in cells) == 1:
            cells = " ".join(cells).split()
        if any(cell.strip(" \"'　") for cell in cells):
            rows[number] = [_without_asides(cell) for cell in cells]
    return rows


def _without_asides(cell: str) -> str:
    """逺（俗） is 逺. A glyph described in parentheses stays."""
    return re.sub(r"(?<=\S)\s*[(（][^()（）*+]*[)）]$", "", cell.strip())


def _is_title(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    glyphs = glyphs_of("".join(filled))
    return len(filled) == 1 and (not glyphs or _is_prose(filled[0], glyphs[0]))


def _is_heading(cells: list[str]) -> bool:
    worded = [glyphs for cell in cells if (glyphs := glyphs_of(cell))]
    if len(worded) < 2:
        return not worded
    first, second = worded[:2]
    if sum(len(glyphs) == 1 for glyphs in worded) > 1:
        return False
    are_variants = all(known_variants().same(first[0], other) for other in first[1:])
    is_word = not are_variants and everyday_characters().issuperset(first)
    return is_word or (len(first) == 1 and _is_term(second))


def _is_term(glyphs: list[str]) -> bool:
    return len(glyphs) > 1 and glyphs[-1] in TERM_ENDS


def _is_prose(cell: str, head: str) -> bool:
    """Several variants in one cell are rare forms, or known ones. A remark is everyday words."""
    glyphs = glyphs_of(cell)
    words = [
        glyph
        for glyph in glyphs
        if (glyph in everyday_characters() or is_kana(glyph) or is_hangul(glyph))
        and not known_variants().same(head, glyph)
    ]
    others = re.sub("|".join(map(re.escape, glyphs)), "", cell)
    is_sentence = bool(re.search("[A-Za-z]{2}|[0-9]", others))
    return _is_term(glyphs) or len(words) > 1 or (bool(words) and is_sentence)


def _is_leading_remark(cell: str, following: int) -> bool:
    """Two characters in a first cell are a pair, unless a pair follows them."""
    head, *rest = glyphs_of(cell)
    unrelated = any(not known_variants().same(head, glyph) for glyph in rest)
    return _is_prose(cell, head) or (unrelated and following > 1)


def _remark_columns(heading: list[str], rows: list[list[str]]) -> set[int]:
    """One remark marks its whole column: a variant that is left out only costs a match."""
    columns = {column for column, title in enumerate(heading) if REMARK_HEADING.search(title)}
    marks: Counter[tuple[int, str]] = Counter()
    for cells in set(map(tuple, rows)):
        filled = [(column, cell) for column, cell in enumerate(cells) if glyphs_of(cell)]
        while len(filled) > 1 and _is_leading_remark(filled[0][1], len(filled) - 1):
            columns.add(filled.pop(0)[0])
        for place, (column, cell) in enumerate(filled[1:], 1):
            head, *beside = glyphs_of(filled[0][1])
            unknown = [glyph for glyph in glyphs_of(cell) if not known_variants().same(head, glyph)]
            after_a_pair = place > 1 or bool(beside)
            is_phrase = len(glyphs_of(cell)) > 1 and everyday_characters().intersection(unknown)
            marks[column, cell] += after_a_pair and bool(unknown)
            if _is_prose(cell, head) or (after_a_pair and is_phrase):
                columns.add(column)
    return columns | {column for (column, _), count in marks.items() if count >= MARK_ROWS}
