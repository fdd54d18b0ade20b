"""The strings of JSON or JSON Lines, in order. Keys are not text."""

import json
import re
from collections.abc import Iterator
from typing import Any

from align.errors import TextError

# Plain text may start with a bracket too, but not with a quote after it.
START = re.compile(
    r'\s*(?:\[\s*)*(?:\{\s*"(?:[^"\\\n]|\\.)*+"\s*:|\[\s*"(?:[^"\\\n]|\\.)*+"\s*[,\]])'
)
SPACE = re.compile(r"\s*")


def strings_of(text: str) -> list[str]:
    # An object becomes the list of its values, so that a repeated key loses none.
    decoder = json.JSONDecoder(
        object_pairs_hook=lambda pairs: [value for _, value in pairs], parse_int=float, strict=False
    )
    strings: list[str] = []
    position = 0
    try:
        while (position := _after_space(text, position)) < len(text):
            value, position = decoder.raw_decode(text, position)
            strings += _strings(value)
    except json.JSONDecodeError as error:
        raise TextError(f"not valid JSON at line {error.lineno}: {error.msg}") from error
    except RecursionError as error:
        raise TextError("its JSON is nested too deeply: save it as plain text") from error
    return strings


def _after_space(text: str, position: int) -> int:
    found = SPACE.match(text, position)
    return found.end() if found else position


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for member in value:
            yield from _strings(member)
