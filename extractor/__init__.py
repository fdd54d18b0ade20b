"""Scan to page: decode, clean, detect glyphs, order them, read them."""
