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
READ_ALIKE = frozenset({*TWINS["GREEK"].values(), *TWINS["CYRILLIC"].values(), *"АВГЕЗКМНОПРСТУФХ"})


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
    letters = [twins.get(letter, letter) for letter in reading]
    if script == "CYRILLIC":
        by_height = "вгзикмнопрстух"
        return "".join(
            new.upper() if (tall if new in by_height else new != old and old.isupper()) else new
            for old, new in zip(reading, letters, strict=True)
        )
    return "".join(letters)
