"""Train the styles of a run, once or in rounds."""
