"""East Asian pages: detect glyphs, order them, and cut them again."""
