"""Generated glyphs and pages: fonts, typesetting and wear."""
