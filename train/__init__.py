"""Synthetic pages and glyphs, and the networks trained on them and on shards."""
