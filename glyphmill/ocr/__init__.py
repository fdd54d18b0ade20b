"""Read pages that have no transcription."""
