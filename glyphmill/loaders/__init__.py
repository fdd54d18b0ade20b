"""Open a finished dataset or model from Python."""
