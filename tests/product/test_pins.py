"""tested-versions.txt installs everywhere, with the published torch. uv reads only metadata."""

import os
import subprocess
import sys

import pytest
import yaml

import gpuemo
from gpuemo.core.paths import PACKAGE
from gpuemo.methods import METHODS

ROOT = PACKAGE.parent
PLATFORMS = [
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
]
PYTHONS = ["3.11.0", "3.12", "3.13"]
#: Hydra's parser is pure Python, and has no wheel.
WHEELS = ["--only-binary", ":all:", "--no-binary", "antlr4-python3-runtime"]


def resolved(extra, platform, python, *options):
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--extra", extra]
    command += ["--python-platform", platform, "--python-version", python, *options]
    done = subprocess.run(
        [*command, "--no-annotate", "--no-header"],
        cwd=ROOT,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return dict(line.split("==") for line in done.stdout.split())


@pytest.mark.slow
@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("platform", PLATFORMS)
def test_the_pins_resolve_and_cover_everything(platform, python):
    pins = (ROOT / "tested-versions.txt").read_text().split()
    for extra, options in (("test", WHEELS), ("dev", [])):
        found = resolved(extra, platform, python, "--constraint", "tested-versions.txt", *options)
        assert [name for name, version in found.items() if f"{name}=={version}" not in pins] == []
        assert found["torch"] == "2.13.0"
        assert len([name for name in found if name.startswith("xgboost")]) == 1
        assert [name for name in found if name.endswith("cu12")] == []


@pytest.mark.slow
@pytest.mark.parametrize("python", PYTHONS)
def test_the_cuda_extra_takes_one_cuda_and_no_beta_of_numba(python):
    found = resolved("cuda", PLATFORMS[0], python)
    assert found["numba"].replace(".", "").isdigit()
    assert [name for name in found if name.endswith("cu12")] == []


def test_the_citation_has_this_version_and_each_methods_paper():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    described = " ".join(method.__doc__ for method in METHODS.values())
    assert citation["version"] == gpuemo.__version__
    assert sum(paper["doi"] in described for paper in citation["references"]) == 5
