"""onnxruntime sends telemetry unless a variable is set when it loads."""

import os
import subprocess
import sys

import pytest
from support import ROOT

from glyphmill.system.executors import open_executor

# Ends the process just before onnxruntime would load, so a failing test sends nothing either.
WATCH = """
import os, sys

class Watch:
    def find_spec(self, name, path=None, target=None):
        if name == "onnxruntime":
            print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
            os._exit(0)

sys.meta_path.insert(0, Watch())
"""


@pytest.mark.parametrize(
    "program",
    ["import extractor.runtime", "import train.quantise", "import glyphmill, onnxruntime"],
)
def test_it_is_off_before_onnxruntime_loads(program):
    environment = os.environ | {"ORT_DISABLE_TELEMETRY": "0"}
    done = subprocess.run(
        [sys.executable, "-c", WATCH + program], env=environment, cwd=ROOT, capture_output=True
    )
    assert done.stdout.split() == [b"1"], done.stderr


def test_it_is_off_in_local_workers(monkeypatch):
    monkeypatch.setenv("ORT_DISABLE_TELEMETRY", "0")
    with open_executor(workers=1) as executor:
        assert [value for _, value in executor.map(os.getenv, ["ORT_DISABLE_TELEMETRY"])] == ["1"]
