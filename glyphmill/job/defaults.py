"""Defaults that `--help` shows. This module imports nothing, so that it answers at once."""

DEFAULT_SCRIPT, DEFAULT_ENGINE = "han", "rapidocr"
# A wrong label hurts more than a missing one, so a label is kept only at nine to one or better.
MIN_CONFIDENCE = 0.9
