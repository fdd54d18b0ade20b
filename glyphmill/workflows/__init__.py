"""Whole jobs on a run folder, which join the pipeline, training and the report."""
