"""Scan to page: decode, clean, detect glyphs, order them, read them."""

import os

# onnxruntime reports to its maker unless this is set when it loads.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
