"""The table of which volumes share a print style."""

from dataclasses import asdict, astuple, dataclass
from typing import Any

import pyarrow as pa

from curate.prints import compare_volumes
from glyphmill.audit.views import data_url
from glyphmill.store.schema import schema_of, table_of_rows
from glyphmill.store.specimens import Specimens

# The characters by which volumes are shown.
SIDE_BY_SIDE = 14


@dataclass(frozen=True)
class Relation:
    """The others are None for a volume of which there is too little to judge."""

    volume: str
    nearest: str | None = None
    similarity: float | None = None
    shared: int | None = None  # the characters that it has in common with the nearest
    group: int | None = None


def relate_volumes(specimens: Specimens) -> list[Relation]:
    names = specimens.volumes
    kinship = compare_volumes(specimens.features, len(names), specimens.features_in_notes)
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


def side_by_side(specimens: Specimens, relations: list[Relation]) -> dict[str, Any]:
    """What the report shows."""
    labels = specimens.labels[:SIDE_BY_SIDE]
    pictures, rows = specimens.most_typical(labels), []
    for relation in sorted(relations, key=lambda one: one.group or len(relations) + 1):
        pngs = (pictures.get((relation.volume, label)) for label in labels)
        rows.append(asdict(relation) | {"images": [png and data_url(png) for png in pngs]})
    return {"labels": labels, "rows": rows}


def as_arrow(relations: list[Relation]) -> pa.Table:
    return table_of_rows(schema_of(Relation), list(map(astuple, relations)))
