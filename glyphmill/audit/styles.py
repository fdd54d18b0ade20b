"""The table of which volumes share a print style."""

from dataclasses import astuple, dataclass

import pyarrow as pa

from curate.prints import compare_volumes
from glyphmill.store.ledger import Ledger
from glyphmill.store.schema import schema_of, table_of_rows
from glyphmill.store.specimens import Specimens


@dataclass(frozen=True)
class Relation:
    """The others are None for a volume of which there is too little to judge."""

    volume: str
    nearest: str | None = None
    similarity: float | None = None
    shared: int | None = None  # the characters that it has in common with the nearest
    group: int | None = None


def relate_volumes(ledger: Ledger) -> list[Relation]:
    specimens = Specimens(ledger)
    names = specimens.volumes
    kinship = compare_volumes(specimens.features, len(names))
    found = zip(names, kinship.nearest().tolist(), kinship.groups().tolist(), strict=True)
    return [
        Relation(
            volume=name,
            nearest=names[nearest],
            similarity=round(float(kinship.similarity[index, nearest]), 3),
            shared=int(kinship.shared[index, nearest]),
            group=group,
        )
        if group
        else Relation(name)
        for index, (name, nearest, group) in enumerate(found)
    ]


def as_arrow(relations: list[Relation]) -> pa.Table:
    return table_of_rows(schema_of(Relation), list(map(astuple, relations)))
