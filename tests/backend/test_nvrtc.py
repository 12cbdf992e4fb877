import re

import pytest

from gpuemo.backend import cuda
from gpuemo.core.paths import shipped
from tests.emulator.nvrtc import ARCHITECTURES, KERNELS, figures

pytest.importorskip("cupy")


def test_every_kernel_is_listed():
    sources = "".join(path.read_text() for path in shipped("kernels").glob("*.cu"))
    assert {name.split("<")[0] for name in KERNELS} == set(
        re.findall(r"__global__ void (\w+)", sources)
    )


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_kernels_compile_without_spills(architecture):
    spills = {
        name: figures(cuda.source(file), name, architecture)["spilled"]
        for name, file in KERNELS.items()
    }
    assert spills == dict.fromkeys(KERNELS, 0)


def test_a_spill_would_show():
    assert figures(cuda.source("mosaic.cu"), "mosaic", 75, "--maxrregcount=16")["spilled"] > 0
