"""Rebuild the shipped variant table: `python -m align.unihan Unihan_Variants.txt`."""

import argparse
import bz2
import re
from collections import defaultdict
from pathlib import Path

TABLE = Path(__file__).parent / "data" / "unihan-variants.txt"
# kSpoofingVariant is left out: it lists different characters that merely look alike.
FIELDS = {
    "kSemanticVariant",
    "kSpecializedSemanticVariant",
    "kSimplifiedVariant",
    "kTraditionalVariant",
    "kZVariant",
}
HEADER = """\
# Each line: a character, then its direct variants of higher code point.
# Modified from Unihan_Variants.txt, Unicode {version}, by `python -m align.unihan`.
# Copyright Unicode, Inc. Terms: UNICODE-LICENSE.txt
"""


def convert(source: str) -> str:
    variants = defaultdict(set)
    for line in source.splitlines():
        if line.startswith("U+") and line.split("\t")[1] in FIELDS:
            char, *others = (chr(int(code, 16)) for code in re.findall(r"U\+([0-9A-F]+)", line))
            for other in set(others) - {char}:
                variants[min(char, other)].add(max(char, other))
    version = re.search(r"Unicode [vV]ersion:? ([\d.]+)", source)
    rows = (char + "".join(sorted(others)) + "\n" for char, others in sorted(variants.items()))
    return HEADER.format(version=version[1] if version else "of unknown version") + "".join(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="Unihan_Variants.txt, or the same as .bz2")
    path = parser.parse_args().source
    data = bz2.decompress(path.read_bytes()) if path.suffix == ".bz2" else path.read_bytes()
    TABLE.write_text(convert(data.decode()), encoding="utf-8")
