"""The stages from scans and texts to a dataset."""
