"""The machine beneath a run: its terminal, disk, processes and imports."""
