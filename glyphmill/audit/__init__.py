"""The account of a run: summary, tables and report."""
