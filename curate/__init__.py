"""Labelled crops to typicality, rank, splits and Parquet shards."""
