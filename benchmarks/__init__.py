"""Speed, memory and robustness, measured. docs/figures.md has the commands and the results."""
