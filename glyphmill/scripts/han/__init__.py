"""East Asian print in columns."""
