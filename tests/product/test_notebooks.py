import pytest

from gpuemo.core.paths import PACKAGE

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "path", sorted(PACKAGE.parent.glob("notebooks/*.ipynb")), ids=lambda path: path.stem
)
def test_the_notebook_runs_and_shows_something(path, tmp_path):
    import nbclient  # not at the top, since `make test` collects this file without it
    import nbformat

    done = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=900)
    assert all(cell.outputs for cell in done.cells if cell.cell_type == "code")
