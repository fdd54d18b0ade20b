"""A worker imports only what its pages need."""

import subprocess
import sys


def test_the_stages_of_a_page_import_no_slow_library():
    program = """
import sys, glyphmill.pipeline.copies, glyphmill.pipeline.survey, glyphmill.pipeline.label
print(*{"onnx", "pandas", "scipy", "sklearn", "torch"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == []
