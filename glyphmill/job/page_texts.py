"""Pair each scan with the transcription that is named after it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from align.segments import Source
from glyphmill.errors import GlyphmillError
from glyphmill.job.inventory import Scan, as_text, files_below
from glyphmill.system.console import warn

# Of several files for one scan the earliest kind is taken: those that place their lines first.
SUFFIXES = (".xml", ".alto", ".hocr", ".html", ".txt", ".text", ".md", ".docx")
# What tools put between the scan's name and the suffix, and the folders that they export to.
INFIX = re.compile(r"(\.(gt|page|alto|hocr|ocr|jpe?g|png|tiff?|jp2|pdf|djvu|webp|bmp))+$")
EXPORT_FOLDERS = frozenset(["page", "alto", "hocr", "txt", "text"])
NUMBERED = re.compile(r"(.*?)[-_./ ]?(?:p|page)?[-_ ]?0*(\d+)")
MOST_NAMED = 5
Name = tuple[str, ...]


@dataclass(frozen=True)
class PageText:
    source: Source  # its file, as a work of the library
    whole: bool = True  # all of the file is this scan's
    page: int = 0  # otherwise, which of the file's pages is


def pair_page_texts(folders: Sequence[Path], scans: Iterable[Scan]) -> dict[Scan, PageText]:
    """A file goes to the scan of its name whose folders are most like its own.

    The frames of a PDF or TIFF take the pages of one file, or files that end in their page number.
    """
    texts = _texts_by_name(folders)
    frames: dict[Name, list[Scan]] = defaultdict(list)
    for scan in scans:
        frames[_name(PurePosixPath(scan.volume, PurePosixPath(scan.page).name))].append(scan)
    by_ending: dict[Name, list[Name]] = defaultdict(list)
    for name in frames:
        for start in range(len(name)):
            by_ending[name[start:]].append(name)
    paired: dict[Scan, PageText] = {}
    # A file whose folders are a scan's is the closer match, so it comes last and stays.
    for name in sorted(texts, key=lambda name: (name in by_ending, len(name))):
        paired.update(_pages_for(name, texts[name], frames, by_ending))
    used = {text.source for text in paired.values()}
    unpaired = [source.files[0] for source in texts.values() if source not in used]
    if not paired:
        raise GlyphmillError(
            f"{', '.join(map(str, folders))}: no text is named after a scan:"
            " for the scan 0001.jpg, call it 0001.txt or 0001.xml"
        )
    if unpaired:
        more = f" and {len(unpaired) - MOST_NAMED:,} more" * (len(unpaired) > MOST_NAMED)
        named = ", ".join(map(str, unpaired[:MOST_NAMED]))
        warn(f"{named}{more}: skipped: named after no scan, or after several")
    return paired


def _pages_for(
    name: Name, source: Source, frames: dict[Name, list[Scan]], by_ending: dict[Name, list[Name]]
) -> Iterator[tuple[Scan, PageText]]:
    def frames_named(name: Name) -> list[Scan]:
        for start in range(len(name)):
            if fitting := by_ending.get(name[start:]):
                return frames[fitting[0]] if len(fitting) == 1 else []
        return []

    if own := frames_named(name):
        # A master and its copy in another format have one name, and each its own pages.
        for path in dict.fromkeys(scan.path for scan in own):
            pages = [scan for scan in own if scan.path == path]
            for number, scan in enumerate(pages):
                yield scan, PageText(source, whole=len(pages) == 1, page=number)
    elif numbered := NUMBERED.fullmatch("/".join(name)):
        own, number = frames_named(tuple(numbered[1].split("/"))), int(numbered[2])
        if len(own) > 1 and 1 <= number <= len(own):
            yield own[number - 1], PageText(source)


def _texts_by_name(folders: Sequence[Path]) -> dict[Name, Source]:
    texts: dict[Name, Source] = {}
    for folder in folders:
        if not folder.is_dir():
            raise GlyphmillError(f"{folder}: no such folder of page texts")
        files = [path for path in files_below(folder) if path.suffix.lower() in SUFFIXES]
        for path in sorted(files, key=lambda path: SUFFIXES.index(path.suffix.lower())):
            below = PurePosixPath(as_text(path.relative_to(folder).as_posix()))
            texts.setdefault(
                _name(below),
                Source(f"{as_text(folder.resolve().name)}/{below}", (path.absolute(),)),
            )
    return texts


def _name(path: PurePosixPath) -> Name:
    """Its folders and its stem, however they are capitalised or composed."""
    folded = PurePosixPath(unicodedata.normalize("NFC", str(path)).casefold())
    folders = (folder for folder in folded.parent.parts if folder not in EXPORT_FOLDERS)
    return (*folders, INFIX.sub("", folded.stem))
