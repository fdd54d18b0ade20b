"""A few crops of each common character from each volume, by which volumes are compared."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from glyphmill.store.classes import as_crops
from glyphmill.store.ledger import Ledger

# More of either changes no comparison.
CHARACTERS, CROPS = 1000, 8
# Notes are cut smaller and plainer, and some volumes have none.
MAIN_TEXT = """FROM verdicts v CROSS JOIN glyphs g USING (number)
    CROSS JOIN pages p ON p.number = page_number WHERE v.reason = '' AND kind = 'main'"""


class Specimens:
    def __init__(self, ledger: Ledger) -> None:
        self._sql = ledger.sql
        self.volumes = list(dict.fromkeys(volume.volume for volume in ledger.volumes()))
        self._index = {name: index for index, name in enumerate(self.volumes)}
        self._styles = ledger.styles()
        rows = self._sql.execute(
            f"SELECT v.label {MAIN_TEXT} GROUP BY v.label"
            " ORDER BY count(DISTINCT volume) DESC, count(*) DESC, v.label LIMIT ?",
            (CHARACTERS,),
        )
        self.labels: list[str] = [label for (label,) in rows]  # in most volumes first

    def features(self) -> Iterator[dict[int, np.ndarray]]:
        """For each label, by the index of the volume."""
        for label in self.labels:
            rows = self._first(label, "v.id", CROPS, "features")
            by_volume = groupby(rows, lambda row: self._index[row[2]])
            yield {volume: as_crops(list(own)).features for volume, own in by_volume}

    def most_typical(self, label: str) -> dict[str, bytes]:
        """A picture of the label, by the name of the volume."""
        return {volume: png for _, png, volume in self._first(label, "typicality DESC", 1, "png")}

    def _first(self, label: str, order: str, most: int, column: str) -> list[tuple]:
        styles = ", ".join("?" * len(self._styles))
        return self._sql.execute(
            f"""SELECT number, {column}, volume FROM (
                SELECT v.number, volume, row_number() OVER (PARTITION BY volume ORDER BY {order}) place
                {MAIN_TEXT} AND v.style IN ({styles}) AND v.label = ?)
            JOIN crops USING (number) WHERE place <= {most} ORDER BY volume, place""",
            (*self._styles, label),
        ).fetchall()
