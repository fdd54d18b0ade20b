"""Replace 2% of plain transcriptions' characters by other common ones, and see what gets through."""

import argparse
import random
import shutil
from collections import Counter
from pathlib import Path

import pyarrow.parquet as pq

from align.formats.files import read_transcription
from align.glyphs import split_glyphs
from align.variants import known_variants
from benchmarks.timing import extract
from curate.reading import find_shards, stream_rows
from glyphmill.job.inventory import list_works

REPLACED, COMMON = 0.02, 500


def corrupt(texts: Path, folder: Path) -> set[tuple[str, int]]:
    """Write the changed works, and give each replacement's work and offset."""
    rng, same, places = random.Random(0), known_variants().same, set()
    works = {
        w.name: "".join(read_transcription(f).text for f in w.files) for w in list_works([texts])
    }
    counts = Counter(char for text in works.values() for char in text if "一" <= char <= "鿿")
    common = [char for char, _ in counts.most_common(COMMON)]
    folder.mkdir(parents=True)
    for name, text in works.items():
        changed = list(text)
        for offset in split_glyphs(text, "han", {}).offsets.tolist():
            if text[offset] in counts and rng.random() < REPLACED:
                changed[offset] = rng.choice([c for c in common if not same(c, text[offset])])
                places.add((name, offset))
        (folder / f"{name}.txt").write_text("".join(changed), encoding="utf-8")
    return places


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, required=True)
    parser.add_argument(
        "--texts", type=Path, action="append", required=True, help="the first is changed"
    )
    parser.add_argument("--run", type=Path, required=True, help="a run on the unchanged texts")
    parser.add_argument(
        "--out", type=Path, required=True, help="a new folder; its run/ can be scored"
    )
    args = parser.parse_args()
    places, run = corrupt(args.texts[0], args.out / "texts"), args.out / "run"
    shutil.copytree(args.run, run)
    extract(args.scans, [args.out / "texts", *args.texts[1:]], run)
    before, after = (
        {(row["work"], row["text_offset"]): row["kind"] for row in rows}
        for rows in (
            stream_rows(find_shards(r / "dataset"), ["work", "text_offset", "kind"])
            for r in (args.run, run)
        )
    )
    listed = pq.read_table(run / "audit" / "collation.parquet", columns=["work", "text_offset"])
    collated = {(row["work"], row["text_offset"]) for row in listed.to_pylist()}
    print(f"Rows: {len(before):,} before, {len(after):,} after")
    for kind in ("main", "note"):
        hit = {place for place in places if before.get(place) == kind}
        print(
            f"{kind}: {len(hit)} labels replaced, {len(hit & collated)} collated,"
            f" {len(hit & set(after))} kept"
        )


if __name__ == "__main__":
    main()
