"""The judge's tasks, as a worker carries them out. They pass their results on in files."""

import gc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from align.variants import Pair, known_variants
from curate.judging.calibration import Calibration, calibrate
from curate.judging.evidence import Evidence
from curate.judging.judge import crops_to_ask_about, hear, sample_of
from curate.judging.planting import planted
from curate.judging.witnesses import Vouchers, Witnesses, font_ranks, map_to_fonts
from curate.typefaces import StyleMap
from extractor.read import ReadOptions
from glyphmill.pipeline.reading import reader_for
from glyphmill.scripts import SCRIPTS
from glyphmill.scripts.script import Script
from glyphmill.store.arrow import (
    from_arrays,
    load_fit,
    read_table,
    save_fit,
    to_arrays,
    write_table,
)
from glyphmill.store.buckets import Buckets
from glyphmill.store.claims import StoredClaims
from glyphmill.store.parts import Part
from glyphmill.store.records import Glyph
from glyphmill.store.schema import conformed, schema_of
from glyphmill.store.shuffle import Pile, gather

LAYER = schema_of(Glyph, "number", "confidence", "label_right", "variant", "seen", "legible")


@dataclass(frozen=True)
class Rules:
    baseline: ReadOptions
    script_name: str
    pairs: tuple[Pair, ...]

    @property
    def script(self) -> Script:
        return SCRIPTS[self.script_name]


@lru_cache(maxsize=1)
def _readable_under(rules: Rules) -> Callable[[str], bool]:
    # The pages have been read, and the memory of the networks that read them is wanted.
    reader_for.cache_clear()
    gc.collect()
    script, engine = rules.script, reader_for(rules.baseline).engine

    @cache
    def readable(glyph: str) -> bool:
        return all(one in script.read_alike or engine.knows(one) for one in script.spell(glyph))

    return readable


@dataclass(frozen=True)
class Docket:
    """What a worker needs to open one style's claims."""

    buckets: Buckets
    sizes: Sequence[int]  # of the buckets
    composites: Sequence[str]
    rules: Rules
    fonts: Path  # a folder for what fonts say, which holds before and after the second opinions

    def file(self, name: str) -> Path:
        return self.buckets.folder / name

    def claims(self, *, ranked: bool = True) -> StoredClaims:
        """They are `ranked` among the fonts once `rank_among_fonts` has had every bucket."""
        return StoredClaims(
            self.buckets,
            self.composites,
            forms=known_variants(self.rules.pairs).forms,
            readable=_readable_under(self.rules),
            letters=self.rules.script.alphabetic,
            layer=self.fonts if ranked else None,
        )

    def style_map(self) -> StyleMap:
        return load_fit(self.fonts / "style-map.npz", StyleMap)

    def witnesses(self) -> Witnesses:
        return load_fit(self.file("witnesses.npz"), Witnesses)


# Gives rows about a bucket's crops, whose `slot` is their part's index.
BucketFeed = Callable[[Docket, int], pa.Table]


def map_style(docket: Docket) -> None:
    save_fit(docket.fonts / "style-map.npz", map_to_fonts(docket.claims(ranked=False)))


def rank_among_fonts(docket: Docket, bucket: int) -> None:
    ranks = font_ranks(docket.claims(ranked=False).in_bucket(bucket), docket.style_map())
    path = docket.fonts / docket.buckets.path(bucket).name
    write_table(path, pa.table({"beaten_by": ranks}), synced=False)


def find_vouchers(docket: Docket, bucket: int) -> None:
    claims = docket.claims()
    codes = [claims.codes[index] for index in docket.buckets.starting_in(bucket)]
    vouchers = Vouchers.of(claims, codes, docket.style_map())
    save_fit(docket.file(f"vouchers-{bucket}.npz"), vouchers)


def fit_witnesses(docket: Docket, buckets: Sequence[int]) -> None:
    vouchers = (load_fit(docket.file(f"vouchers-{bucket}.npz"), Vouchers) for bucket in buckets)
    witnesses = Witnesses.fitted(docket.style_map(), Vouchers.joined(vouchers))
    save_fit(docket.file("witnesses.npz"), witnesses)


def doubted(docket: Docket, bucket: int) -> pa.Table:
    claims = docket.claims()
    doubts = crops_to_ask_about(claims, docket.witnesses(), claims.in_bucket(bucket))
    crops = claims.reader.arrays(bucket)
    return pa.table({"number": crops["numbers"], "slot": crops["part"]}).filter(
        np.concatenate(list(doubts))
    )


def plant(docket: Docket) -> None:
    if wrong := list(planted(docket.claims(), docket.witnesses())):
        save_fit(docket.file("planted.npz"), Evidence.joined(wrong))


def hear_bucket(docket: Docket, bucket: int) -> None:
    claims = docket.claims()
    heard = hear(claims, docket.witnesses(), claims.in_bucket(bucket))
    variant, seen = (
        pa.array([claims.text(code) or None for code in codes.tolist()], pa.string())
        for codes in (heard.names.variant, heard.names.other)
    )
    table = from_arrays(vars(heard.evidence) | {"legible": heard.names.legible.round(4)})
    table = table.append_column("variant", variant).append_column("seen", seen)
    write_table(docket.file(f"heard-{bucket}.arrow"), table, synced=False)
    sample = sample_of(claims, heard.evidence, before=sum(docket.sizes[:bucket]))
    write_table(docket.file(f"sample-{bucket}.arrow"), from_arrays(vars(sample)), synced=False)


def _evidence_in(table: pa.Table) -> Evidence:
    return Evidence(**to_arrays(table.select([field.name for field in fields(Evidence)])))


def fit_odds(docket: Docket, unaligned: float) -> float:
    """The share of the labels that are wrong, as far as they can be counted."""
    real = _evidence_in(
        gather([docket.file(f"sample-{n}.arrow") for n in range(len(docket.sizes))])
    )
    wrong = load_fit(path, Evidence) if (path := docket.file("planted.npz")).exists() else None
    calibration = replace(calibrate(real, wrong), unaligned=unaligned)
    save_fit(docket.file("calibration.npz"), calibration)
    return float(calibration.share_wrong(real).mean())


def weighed(docket: Docket, bucket: int) -> pa.Table:
    calibration = load_fit(docket.file("calibration.npz"), Calibration)
    heard = read_table(docket.file(f"heard-{bucket}.arrow"))
    crops = read_table(docket.buckets.path(bucket))
    evidence, rules = _evidence_in(heard), docket.rules
    box_errors = rules.script.box_errors or reader_for(rules.baseline).engine.box_errors
    right = calibration.box_and_label_right(evidence, crops["box_score"].to_numpy(), box_errors)
    own = {
        "number": crops["numbers"],
        "confidence": (right * crops["certainty"].to_numpy()).round(6),
        "label_right": calibration.label_right(evidence).round(6),
    }
    return conformed(LAYER, own, heard).append_column("slot", crops["part"])


def write_layer(part: Part, pile: Pile, folder: Path) -> None:
    layer = part.as_layer(gather(pile).drop_columns("slot") if pile else LAYER.empty_table())
    ocr = part.as_layer(part.glyphs("number", "ocr"))["ocr"]
    write_table(folder / part.name, layer.append_column("ocr", ocr))
