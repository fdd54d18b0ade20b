"""A process imports only what its work needs."""

import subprocess
import sys

from support import extraction, some_scans


def test_the_stages_of_a_page_import_no_slow_library():
    program = """
import sys, glyphmill.pipeline.copies, glyphmill.pipeline.survey, glyphmill.pipeline.label
print(*{"onnx", "pandas", "scipy", "sklearn", "torch"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []


def test_the_command_extracts_without_pandas(tmp_path):
    program = """
import sys, glyphmill.cli
print(glyphmill.cli.main(sys.argv[1:]), "pandas" in sys.modules)
"""
    flags = extraction(tmp_path / "run", some_scans(tmp_path / "scans", 1))
    words = [sys.executable, "-c", program, "extract", *flags, "--workers", "1"]
    assert subprocess.check_output(words, text=True).split()[-2:] == ["0", "False"]
