"""Install as a user would, with no extras, and run outside the checkout."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest

from gpuemo.core.paths import PACKAGE
from gpuemo.methods import METHODS
from tests.commands import TINY

ROOT = PACKAGE.parent


def call(*command, folder):
    environment = os.environ | {"GPUEMO_CACHE": str(folder / "cache")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT, folder=folder)  # from the sdist
    (path,) = folder.glob("*.whl")
    assert {"gpuemo/py.typed", "gpuemo/kernels/grid.cuh", "gpuemo/conf/config.yaml"} <= set(
        zipfile.ZipFile(path).namelist()
    )
    return path


def git_url(folder):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.slow
@pytest.mark.parametrize("source", [wheel, git_url])
def test_a_clean_install_runs_the_demo_and_a_sweep(source, tmp_path):
    call(sys.executable, "-m", "venv", "env", folder=tmp_path)
    pip, gpuemo = tmp_path / "env/bin/pip", tmp_path / "env/bin/gpuemo"
    call(
        pip,
        "install",
        "--no-compile",
        "--constraint",
        ROOT / "tested-versions.txt",
        source(tmp_path),
        folder=tmp_path,
    )
    printed = call(gpuemo, "demo", "output=demo", folder=tmp_path)
    assert all(name in printed for name in METHODS)
    assert (tmp_path / "demo/comparison/comparison.html").exists()
    call(gpuemo, "evaluate", "-m", "seed=0,1", *TINY, "output=sweep", folder=tmp_path)
    assert len(list(tmp_path.glob("sweep/*/results.json"))) == 2


@pytest.mark.resolve
def test_the_gpu_install_resolves_to_one_cuda_version(tmp_path):
    (extra,) = re.findall(r"pip install '\.(\[cuda\])'", (ROOT / "README.md").read_text())
    options = ["--dry-run", "--ignore-installed", "--report", "plan.json"]
    call(sys.executable, "-m", "pip", "install", *options, f"{ROOT}{extra}", folder=tmp_path)
    plan = json.loads((tmp_path / "plan.json").read_text())["install"]
    names = {entry["metadata"]["name"].lower().replace("_", "-") for entry in plan}
    assert {"torch", "cupy-cuda13x", "cuml-cu13", "nvidia-nccl-cu13"} <= names
    assert not [name for name in names if re.search(r"cu(da)?12", name)]
