"""Hand labels and readings to other tools."""
