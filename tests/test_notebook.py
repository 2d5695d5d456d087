"""The shipped notebook runs in a real kernel, and shows what its text says."""

import re
import sys

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

import icpm
from support.paths import ROOT

NOTEBOOK = ROOT / "docs" / "problem-to-plan.ipynb"


@pytest.fixture
def notebook():
    return nbformat.read(NOTEBOOK, as_version=4)


def test_it_is_saved_without_outputs(notebook):
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") for cell in notebook.cells)


def test_it_runs_from_problem_to_plan(notebook, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    monkeypatch.delenv("MPLBACKEND", raising=False)  # so that the kernel draws inline
    kernel = AsyncKernelManager(ip="127.0.0.1")
    # A user's own "python3" kernel may be another Python.
    kernel.kernel_spec.argv = [sys.executable, "-m", "ipykernel", "-f", "{connection_file}"]
    client = NotebookClient(notebook, kernel, resources={"metadata": {"path": tmp_path}})
    client.execute(cleanup_kc=True)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.data for output in outputs if "data" in output]
    assert sum("image/png" in data for data in shown) == 3
    assert sum("<table" in data.get("text/html", "") for data in shown) == 5

    printed = "".join(output.get("text", "") for output in outputs)
    unequal, equal = map(int, re.findall(r"(\d+)% less airtime", printed))
    assert unequal >= 20 and equal <= 5
    assert round(100 * icpm.load_plan(tmp_path / "three-caches.plan").saving) == unequal
