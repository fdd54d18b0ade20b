"""The containers that pages are read from, and what to tell a user about other files."""

import re

from extractor.sources import archive, picture
from extractor.sources.djvu import Djvu
from extractor.sources.heic import Heic
from extractor.sources.pdf import Pdf
from extractor.sources.source import PageSource
from extractor.sources.tiff import Tiff

# The first that recognises a file reads it. A PDF's mark need not be at its start, so it is last.
SOURCES: list[PageSource] = [
    picture.JPEG,
    picture.PNG,
    Tiff(),
    picture.JPEG_2000,
    picture.WEBP,
    picture.AVIF,
    Heic(),
    picture.BMP,
    picture.GIF,
    picture.PNM,
    Djvu(),
    Pdf(),
]
# By a pattern for the file's start.
REMEDIES = {
    rb"Rar!|7z\xbc\xaf|\x1f\x8b|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": (
        "an archive that is not a zip: unpack it first"
    ),
    rb"\xff\x0a|\0\0\0\x0cJXL ": "JPEG XL: convert it to PNG or TIFF",
    rb"8BPS|gimp xcf|II\xbc|\x97JB2|P7\n": "a picture of another kind: convert it to PNG or TIFF",
    rb"FUJIFILM|IIR[OS]|IIU\0|....ftypcrx": "a camera's raw file: develop it to TIFF or JPEG",
    rb"HH[\0-\2]|CAJ|KDH ": "a PDG or CAJ file: convert it to PDF in its own viewer",
    rb"AT&TFORM": "a part of a DjVu book in many files: join them with `djvmcvt -b`",
    rb"version https://git-lfs": "a Git LFS pointer: fetch the file with `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not an image: if it is a download, fetch it again",
}


def source_for(head: bytes) -> PageSource | None:
    return next((source for source in SOURCES if source.recognises(head)), None)


def why_not(head: bytes) -> str:
    """Why no source reads a file that starts so, and what to do."""
    if not head:
        return "the file is empty: fetch it again"
    if archive.is_archive(head):
        return "an archive inside an archive: unpack the outer one first"
    known = (remedy for start, remedy in REMEDIES.items() if re.match(start, head, re.DOTALL))
    return next(known, "not an image in a supported format: if it is a page, convert it to PNG")


def scan_suffixes() -> frozenset[str]:
    return frozenset(suffix for source in SOURCES for suffix in source.suffixes)


def source_names() -> str:
    return ", ".join(source.name for source in SOURCES)
