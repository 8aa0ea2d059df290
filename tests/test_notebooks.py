import json
import re
from pathlib import Path

import pytest

import jaxwave

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

FOLDER = Path(__file__).parents[1] / "notebooks"
each_notebook = pytest.mark.parametrize(
    "path", sorted(FOLDER.glob("[1-9]*.ipynb")), ids=lambda path: path.stem
)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def count_figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@each_notebook
def test_it_runs_and_draws_the_figures_that_it_shows(path):
    notebook = nbformat.read(path, as_version=4)
    stored = count_figures(notebook)
    nbclient.execute(notebook, cwd=str(FOLDER), timeout=600)
    assert count_figures(notebook) == stored > 0
    assert "JaxwaveWarning" not in json.dumps(outputs(notebook))


@each_notebook
def test_it_uses_the_public_api_and_is_stored_clean(path):
    notebook = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert "from jaxwave" not in code
    assert set(re.findall(r"jaxwave\.(\w+)", code)) <= set(jaxwave.__all__)
    assert not any(cell.metadata for cell in notebook.cells)  # where timings would be
    for output in outputs(notebook):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"/\w+/\w+", text), "a path of some machine"
    for cell in notebook.cells:
        for link in re.findall(r"\]\((?!http)([^)#]+)", cell.source):
            assert (FOLDER / link).exists()
