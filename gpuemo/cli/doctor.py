import platform
from collections.abc import Sequence

from gpuemo.cli._terminal import parser, print_table
from gpuemo.errors import GpuemoError, listing


def main(arguments: Sequence[str]) -> None:
    parser("doctor").parse_args(arguments)

    from gpuemo import diagnostics
    from gpuemo.backend import cuda
    from gpuemo.backend.threads import thread_count
    from gpuemo.store.cache import default_root, versions

    print(
        f"Python {platform.python_version()}, {thread_count()} threads, cache in {default_root()}"
    )
    print(", ".join(f"{name} {version}" for name, version in versions().items()))
    problem = cuda.problem()
    print(
        f"GPU: not usable, as {problem}.\n" if problem else f"GPU: {cuda.gpu_name()}\n", flush=True
    )

    backends = ["cpu"] if problem else ["cpu", "cuda"]
    outcomes = {
        name: [diagnostics.outcome(check, one) for one in backends]
        for name, check in diagnostics.CHECKS.items()
    }
    print_table(["check", *backends], [[name, *own] for name, own in outcomes.items()])
    if failed := [name for name, own in outcomes.items() if set(own) != {diagnostics.OK}]:
        raise GpuemoError(f"These checks failed: {listing(failed, 20)}.")
    print("Every kernel that can run here agrees with NumPy.")
