"""An earlier commit's code, to time beside today's."""

import os
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
FIRST_RELEASE = "a661cc6"


def exported(commit):
    """Its folder is kept, so that its kernels are compiled only once."""
    folder = Path(tempfile.gettempdir(), f"gpuemo-{commit}")
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder


def importing_from(tree):
    """The environment in which `import gpuemo` finds the code in `tree`."""
    return os.environ | {"PYTHONPATH": str(tree)}
