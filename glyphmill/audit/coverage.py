"""Which common characters a dataset still lacks."""

from collections.abc import Iterator
from typing import Any

from align.variants import known_variants, matching_key
from glyphmill.store.ledger import Ledger, fact, styles


def missing_characters(ledger: Ledger) -> Iterator[dict[str, Any]]:
    """Of the library's commonest characters, those that have no crop under any variant."""
    common, variants = fact(ledger, "common_characters"), known_variants()
    for style in styles(ledger):
        labels = "SELECT DISTINCT label FROM verdicts WHERE style = ? AND reason = ''"
        have = {matching_key(row[0]) for row in ledger.execute(labels, (style,))}
        for rank, label in enumerate(common, 1):
            if not have & variants.forms(label):
                yield {"style": style, "label": label, "rank": rank}
