"""Score readings against the truth, and compare engines."""
