"""The scripts, by the names that `--script` takes. Each joins its extractor half to its align half."""

from glyphmill.scripts import han, latin

SCRIPTS = {script.name: script for script in (han.SCRIPT, latin.SCRIPT)}
