"""Time each operation beside its peers, in one process and on one input: python -m benchmarks.speed

Times are medians per item after a first call, on one thread. Where there is a GPU, it gets rows
of its own, with the transfers both ways included.
"""

import argparse
import statistics
import time
import tracemalloc
from functools import partial

from benchmarks.cases import CASES
from gpuemo.backend import cuda
from gpuemo.backend.threads import limit_threads, thread_count

HEADER = (
    "operation",
    "fastest peer",
    "peer",
    "gpuemo",
    "speed-up",
    "target",
    "2 threads",
    "first call",
    "peak MB, gpuemo / peer",
)


def timed(call):
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


def median_seconds(call, budget=2.0):
    times = []
    while len(times) < 3 or sum(times) < budget:
        times.append(timed(call)[0])
    return statistics.median(times)


def peak_megabytes(call):
    """Of NumPy's and Python's allocations; a C library's own are not seen."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f}"


def duration(seconds):
    factor, unit = next(
        pair
        for pair in ((1, "s"), (1e3, "ms"), (1e6, "µs"))
        if seconds * pair[0] >= 1 or pair[1] == "µs"
    )
    return f"{seconds * factor:.3g} {unit}"


def measure(case):
    backends = ["cpu"] if cuda.problem() else ["cpu", "cuda"]
    with limit_threads(1):
        firsts = {backend: timed(partial(case.ours, backend)) for backend in backends}
        for name, peer in case.peers.items():
            theirs = peer()
            if not all(case.agree(result, theirs) for _, result in firsts.values()):
                raise SystemExit(f"{case.title}: gpuemo and {name} disagree.")
        peer_seconds, fastest = min(
            (median_seconds(peer), name) for name, peer in case.peers.items()
        )
        peer_memory = peak_megabytes(case.peers[fastest])
    for backend in backends:
        ours = partial(case.ours, backend)
        with limit_threads(1):
            seconds, memory = median_seconds(ours), peak_megabytes(ours)
        scaling = ""
        if backend == "cpu" and thread_count() > 1:
            with limit_threads(2):
                scaling = f"{seconds / median_seconds(ours):.1f}×"
        yield (
            case.title + ", cuda" * (backend == "cuda"),
            fastest,
            duration(peer_seconds / case.n_items),
            duration(seconds / case.n_items),
            f"{peer_seconds / seconds:.1f}×",
            f"{case.target}×",
            scaling,
            duration(firsts[backend][0]),
            f"{memory} / {peer_memory}",
        )


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    print(f"| {' | '.join(HEADER)} |\n{'|---' * len(HEADER)}|")
    for name in options.parse_args().cases or CASES:
        for row in measure(CASES[name]()):
            print(f"| {' | '.join(row)} |", flush=True)
