"""Letters of the Latin, Greek and Cyrillic alphabets that a reader takes for each other."""

import unicodedata
from functools import cache

# Each letter, then the Latin letters and other signs that are printed much like it.
GREEK = (
    "αa βß γy εe ηn ιiı κk μµ νv οo ρp ςsç τt υu χx ωw ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT ΥY ΧX"
)
CYRILLIC = (
    "аaα бσ6 вbBΒ гrΓ еeEΕ ёë з3 иιυu кkκKΚ мmMΜ нHΗ оoοOΟ0 пπΠn рpρPΡ сcC тtτTΤ уyγY фφΦ хxχXΧ іiI"
)
TWINS = {
    script: {twin: group[0] for group in table.split() for twin in group[1:]}
    for script, table in (("GREEK", GREEK), ("CYRILLIC", CYRILLIC))
}
TWINS["LATIN"] = {greek: twin for twin, greek in TWINS["GREEK"].items() if twin.isascii()}
APOSTROPHES = frozenset("'’ʼ᾽")
AMPERSAND_READINGS = frozenset("eoCGOT©")
# A Latin circumflex, tilde or macron is the nearest that a reader has to the Greek circumflex.
GREEK_MARKS = str.maketrans(dict.fromkeys("\u0302\u0303\u0304", "\u0342"))
# What a reader of Latin and plain Greek letters can vouch for, though it cannot spell it.
READ_ALIKE = frozenset(
    {*TWINS["CYRILLIC"].values(), *"АВГЕЗКМНОПРСТУФХ", *APOSTROPHES}
    | set(map(chr, (*range(0x386, 0x3CF), *range(0x1F00, 0x2000))))
)


@cache
def script_of(glyph: str) -> str:
    """LATIN, GREEK or CYRILLIC for a letter of those, else ""."""
    script = unicodedata.name(glyph[:1] or " ", "").partition(" ")[0]
    return script if script in TWINS else ""


@cache
def skeleton(glyph: str) -> str:
    """One character for a letter, whatever its case and marks, and for all that look like it."""
    letter = unicodedata.normalize("NFKD", glyph or " ")[0]
    if script_of(letter) == "CYRILLIC":
        letter = letter.lower()
        twins = (twin for twin, own in TWINS["CYRILLIC"].items() if own == letter)
        letter = next(twins, letter)
    return TWINS["LATIN"].get(letter, letter).lower()[0]


def respelled(reading: str, script: str, *, tall: bool) -> str:
    """What a reader saw, named in the alphabet that the word is printed in.

    Most small Cyrillic letters are their capitals made small, so only `tall` tells them apart.
    """
    twins = TWINS.get(script, {})
    if script == "GREEK":
        parts = unicodedata.normalize("NFD", reading).translate(GREEK_MARKS)
        return unicodedata.normalize("NFC", "".join(twins.get(part, part) for part in parts))
    letters = [twins.get(letter, letter) for letter in reading]
    if script == "CYRILLIC":
        by_height = "вгзикмнопрстух"
        return "".join(
            new.upper() if (tall if new in by_height else new != old and old.isupper()) else new
            for old, new in zip(reading, letters, strict=True)
        )
    return "".join(letters)


def could_be(reading: str, label: str, *, tall: bool, wide: bool = False) -> bool:
    """Whether a reader that lacks the label would have had to read it so."""
    if {reading, label} <= APOSTROPHES:
        return True
    if label in ("¬", "⸗", "-"):
        # The double hyphen of black letter.
        return not tall and reading in ("s", "e", "z")
    if label == "&":
        # The old italic one is a flourish, read as any round letter but far wider than those.
        return wide and reading in AMPERSAND_READINGS
    base, *marks = list(unicodedata.normalize("NFD", label or " "))
    seen, *others = list(unicodedata.normalize("NFD", reading))
    if marks and base == seen and all(map(unicodedata.combining, marks + others)):
        if script_of(label) != "GREEK":
            # An old abbreviation's stroke wavers, and is taken for whichever accent is nearest.
            return marks in (["\u0303"], ["\u0304"]) and bool(others)
        # It has no breathings and few accents. A mark above shows in the letter's height.
        breathed = bool(set(marks) - {"\u0300", "\u0301", "\u0342"})
        return (tall or base.isupper() or marks == ["\u0345"]) and (breathed or not others)
    # It reads a long s as f.
    pairs = zip(reading, label, strict=False)
    same = all(a == b or (a == "f" and b in "sſ") for a, b in pairs)
    return tall and same and len(reading) == len(label)
