"""Blank out the markup in plain text, mandoku, ctext, wiki and LaTeX files.

Markup becomes spaces of the same length, so every character keeps its offset.
Brackets and the `/` between a note's lines need no handling: only glyphs are ever matched.
"""

import re

# Bounded lengths keep a stray opening bracket from swallowing the text, and matching linear.
MARKUP = re.compile(
    r"""
      ^\#\+.* | ^\#(?![\#\ ]*[^\x00-\x7f]{1,30}$).*      # properties and comments, not headings
    | ^:[A-Za-z_]+:.*                                   # org drawers
    | <!--[\s\S]{0,5000}?-->
    | <ref\b[^<>/]{0,300}>[^<]{0,3000}</ref>
    | <r[tp]\b[^<>]{0,300}>[^<]{0,100}                  # ruby
    | </?[A-Za-z][^<>\n]{0,500}>                        # page breaks, ctext and wiki tags
    | \[\[(?:[Cc]ategory|[Ff]ile|[Ii]mage|分類|分类):[^\[\]\n]{0,300}\]\]
    | \[\[[^\[\]|\n]{1,100}\|                           # a wiki link's target
    | \{\{(?!\{)[^{}|\n]{1,40}\|                        # a wiki template's name
    | \{\{+ | \}\}+                                     # no glyph's parts are in these
    | 《[ぁ-ゖゝゞァ-ヾ〳-〵／″＼]{1,40}》 | ［＃[^］\n]{1,200}］   # Aozora Bunko's ruby, kunten and remarks
    | ¶
    """,
    re.MULTILINE | re.VERBOSE,
)
LATEX = re.compile(
    r"\\(?:begin|end|documentclass|usepackage|setmainfont)(?:\[[^\]\n]*\])?\{[^}\n]*\}"
    r"(?:\[[^\]\n]*\])?|\\(?:[A-Za-z]+|[^\W\d]+)(?:\[[^\]\n]*\])?|(?<!\\)%.*|[{}]"
)
BRACED = re.compile(r"[{｛]([^{}｛｝\n]{1,2000})[}｝]")
# No glyph is described by more parts than this, written without signs between them.
MOST_PARTS = 4
TITLE = re.compile(r"^#\+TITLE:[ \t]*(.*\S)|\\title\{([^}\n]+)\}|^# ([^\x00-\x7f]{1,30})$", re.M)


def without_markup(text: str) -> str:
    if "\\begin{document}" in text:
        text = LATEX.sub(_spaces, text)
    text = MARKUP.sub(_spaces, text)
    return BRACED.sub(r" \1 ", text) if _braces_hold_notes(text) else text


def _braces_hold_notes(text: str) -> bool:
    """Some files write a rare glyph's parts in braces, as {麻石}. Others put notes in them."""
    held = [inside for inside in BRACED.findall(text) if not inside.isascii()]
    phrases = sum(len(inside) > MOST_PARTS and not re.search("[*/@+-]", inside) for inside in held)
    return 4 * phrases > len(held)


def title_of(text: str) -> str:
    found = TITLE.search(text, 0, 2000)
    return next(filter(None, found.groups())) if found else ""


def _spaces(match: re.Match[str]) -> str:
    return " " * len(match[0])
