"""Horizontal print in Latin script: lines take the place of columns."""
