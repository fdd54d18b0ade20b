"""The docs' Python examples run, and their links lead somewhere."""

import re
import shutil

import pytest
from support import DEMO, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture
def checkout(trained_run, tmp_path, monkeypatch):
    """A folder as a reader has it after `make demo`, but with the tests' pages, which are fewer."""
    shutil.copytree(trained_run, tmp_path / "demo-run")
    (tmp_path / "data_manifests").mkdir()
    (tmp_path / "data_manifests" / "demo").symlink_to(DEMO)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.filterwarnings("ignore:.*rows are left out")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_run_in_order(page, checkout):
    exec(compile("\n".join(examples(page)), page.name, "exec"), {})


def test_the_first_example_runs_in_jupyter_with_progress_bars(checkout, monkeypatch):
    import nbformat
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient import NotebookClient

    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(checkout / "ipython"))
    shutil.rmtree(checkout / "demo-run" / "cache" / "labels")
    cells = examples(ROOT / "docs" / "python.md")[0], "pages"
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    # With no folders of kernels to look in, it starts this Python's own.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    NotebookClient(notebook, km=kernel, timeout=600).execute(cleanup_kc=True)

    def shown(stream):
        return "".join(out.text for out in notebook.cells[0].outputs if out.name == stream)

    assert "Aligning: 100%" in shown("stderr") and "Warning" not in shown("stderr")
    assert int(shown("stdout").split()[0]) > 600 and "no match" in shown("stdout")
    assert "<table" in notebook.cells[1].outputs[0].data["text/html"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], path
