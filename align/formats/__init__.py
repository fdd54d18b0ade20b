"""Readers for the formats that transcriptions come in."""
