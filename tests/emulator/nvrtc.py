"""Compile the kernels with NVRTC, as CuPy would, which needs no GPU.

As a script, this prints the compiler's figures: python -m tests.emulator.nvrtc
"""

import re

from gpuemo.backend import cuda

ARCHITECTURES = (75, 80, 86, 89, 90, 120)
KERNELS = {
    "recurrence_matrix<float>": "recurrence.cu",
    "recurrence_matrix<bool>": "recurrence.cu",
    "mosaic": "mosaic.cu",
    "line_histograms": "line_counts.cu",
    "set_diameters": "heterogeneous.cu",
    "member_moments<20>": "heterogeneous.cu",
    "member_moments<128>": "heterogeneous.cu",
    "set_moments": "heterogeneous.cu",
    "point_boxes": "boxes.cu",
    "order_boxes": "boxes.cu",
    "recurrence_covariance": "joint.cu",
    "filter_both_ways<2>": "filter.cu",
    "filter_both_ways<4>": "filter.cu",
    "segment_features": "segments.cu",
    "sum_of_inverses<32>": "positive.cu",
    "sum_of_inverses<64>": "positive.cu",
    "sum_of_inverses<0>": "positive.cu",
    "probe": "probe.cu",
    "template_matches": "templates.cu",
}


def figures(source, name, architecture, *options):
    """The registers, shared bytes and spilled bytes of one kernel."""
    from cupy.cuda import nvrtc

    program = nvrtc.createProgram(source, "kernel.cu", (), ())
    try:
        nvrtc.addNameExpression(program, name)
        always = (f"-arch=sm_{architecture}", "-ftz=true", "-default-device", "--ptxas-options=-v")
        try:
            nvrtc.compileProgram(program, (*cuda.COMPILE_OPTIONS, *always, *options))
        except nvrtc.NVRTCError as error:
            raise AssertionError(nvrtc.getProgramLog(program)) from error
        log, symbol = nvrtc.getProgramLog(program), nvrtc.getLoweredName(program, name)
    finally:
        nvrtc.destroyProgram(program)
    own = log.split(f"Compiling entry function '{symbol}'")[1].split("Compiling entry")[0]
    shared = re.search(r"(\d+) bytes smem", own)
    return {
        "registers": int(re.search(r"Used (\d+) registers", own)[1]),
        "shared": int(shared[1]) if shared else 0,
        "spilled": sum(map(int, re.findall(r"(\d+) bytes spill", own))),
    }


if __name__ == "__main__":
    for name, file in KERNELS.items():
        found = [figures(cuda.source(file), name, one) for one in ARCHITECTURES]
        print(
            f"{name:26} registers {[one['registers'] for one in found]} shared {found[0]['shared']}"
        )
