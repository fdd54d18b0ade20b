"""Synthetic pages and glyphs, and the networks trained on them and on shards."""

import extractor  # noqa: F401  (turns onnxruntime's telemetry off before it loads)
