"""Blank out the markup in plain text, mandoku, ctext, wiki and LaTeX files.

Markup becomes spaces of the same length, so every character keeps its offset in the file.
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
    | </?[A-Za-z][^<>\n]{0,500}>                        # page breaks, ctext and wiki tags
    | \[\[(?:[Cc]ategory|[Ff]ile|[Ii]mage|分類|分类):[^\[\]\n]{0,300}\]\]
    | \[\[[^\[\]|\n]{1,100}\|                           # a wiki link's target
    | \{\{(?!\{)[^{}|\n]{1,40}\|                        # a wiki template's name
    | ¶
    """,
    re.MULTILINE | re.VERBOSE,
)
LATEX = re.compile(
    r"\\(?:begin|end|documentclass|usepackage|setmainfont)(?:\[[^\]\n]*\])?\{[^}\n]*\}"
    r"(?:\[[^\]\n]*\])?|\\(?:[A-Za-z]+|[^\W\d]+)(?:\[[^\]\n]*\])?|(?<!\\)%.*"
)
TITLE = re.compile(r"^#\+TITLE:[ \t]*(.*\S)|\\title\{([^}\n]+)\}|^# ([^\x00-\x7f]{1,30})$", re.M)


def without_markup(text: str) -> str:
    if "\\begin{document}" in text:
        text = LATEX.sub(_spaces, text)
    return MARKUP.sub(_spaces, text)


def title_of(text: str) -> str:
    found = TITLE.search(text, 0, 2000)
    return next(filter(None, found.groups())) if found else ""


def _spaces(match: re.Match[str]) -> str:
    return " " * len(match[0])
