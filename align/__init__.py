"""Readings and a library to labels: work, page, column, character. Text only."""
