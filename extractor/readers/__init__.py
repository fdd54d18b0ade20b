"""Crops or lines to candidates: the engines, and the style model."""
