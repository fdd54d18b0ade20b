"""What the reader thought of each label, and of a wrong label drawn to compare it with."""

import random
from collections.abc import Sequence

import numpy as np

from align.variants import Variants, matching_key
from curate.evidence import readers_opinion
from extractor.page import Readings
from glyphmill.store.records import Decoy, Glyph


def opinions(
    labels: Sequence[str], readings: Readings, variants: Variants
) -> list[tuple[float, float]]:
    """The support for each glyph's label, and against it."""
    fits = np.zeros(readings.characters.shape, bool)
    for index, candidates in enumerate(readings.characters.tolist()):
        forms = variants.forms(labels[index])
        fits[index] = [matching_key(candidate) in forms for candidate in candidates]
    support, against = readers_opinion(readings.probabilities, fits)
    return list(zip(support.tolist(), against.tolist(), strict=True))


def draw_decoys(glyphs: Sequence[Glyph], readings: Readings, variants: Variants) -> list[Decoy]:
    """Give each labelled glyph a wrong label too, as another edition might have it.

    Half are characters of the same page. The others are look-alikes, as copyists' slips are.
    """
    rng, drawn = random.Random(len(glyphs)), {}
    labels = {index: g.label or "" for index, g in enumerate(glyphs) if not g.refusal}
    on_page = list(labels.values())
    for index, label in labels.items():
        alike = [candidate for candidate in readings.characters[index].tolist() if candidate]
        decoy = rng.choice(alike if len(alike) > 5 and rng.random() < 0.5 else on_page)
        if not variants.same(decoy, label):
            drawn[index] = decoy
    weighed = opinions(list(drawn.values()), readings[np.array(list(drawn), int)], variants)
    return [
        Decoy(number=index, label=decoy, support=support, against=against)
        for (index, decoy), (support, against) in zip(drawn.items(), weighed, strict=True)
    ]
