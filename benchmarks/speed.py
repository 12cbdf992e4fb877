"""Time each operation beside its peers, in one process and on one input: python -m benchmarks.speed

Times are medians per item after a first call, on one thread. Where there is a GPU, it gets rows
of its own, with the transfers both ways included.
"""

import argparse
import os
import statistics
import time
import tracemalloc
from functools import partial

import numba
import numpy as np

from benchmarks.cases import CASES
from benchmarks.tables import print_header, print_row
from gpuemo.backend import cuda
from gpuemo.backend.threads import in_parallel, limit_threads, thread_count

HEADER = (
    "operation",
    "fastest peer",
    "peer",
    "gpuemo",
    "speed-up",
    "first call",
    "peak MB, gpuemo / peer",
)


def timed(call):
    began = time.perf_counter()
    result = call()
    return time.perf_counter() - began, result


def median_seconds(calls, budget=20.0):
    """For each `(call, threads)`. They take turns, since a shared machine changes speed."""
    times = {name: [] for name in calls}
    deadline, rounds = time.perf_counter() + budget, 0
    while rounds < 3 or time.perf_counter() < deadline:
        rounds += 1
        for name, (call, threads) in calls.items():
            with limit_threads(threads):
                times[name].append(timed(call)[0])
    return {name: statistics.median(own) for name, own in times.items()}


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
    calls = {name: (peer, 1) for name, peer in case.peers.items()}
    calls |= {backend: (partial(case.ours, backend), 1) for backend in backends}
    medians = median_seconds(calls)
    fastest = min(case.peers, key=medians.get)
    for name in case.peers.keys() - {fastest}:
        print(f"  {name} takes {duration(medians[name] / case.n_items)}")
    peer_seconds, peer_memory = medians[fastest], peak_megabytes(case.peers[fastest])
    for backend in backends:
        seconds, memory = medians[backend], peak_megabytes(calls[backend][0])
        yield (
            case.title + ", cuda" * (backend == "cuda"),
            fastest,
            duration(peer_seconds / case.n_items),
            duration(seconds / case.n_items),
            f"{peer_seconds / seconds:.1f}×",
            duration(firsts[backend][0]),
            f"{memory} / {peer_memory}",
        )


@numba.njit(nogil=True)
def _square_roots(start, stop):
    values = np.ones(1024, np.float32)
    for _ in range(1000 * (stop - start)):
        for index in range(1024):
            values[index] = np.sqrt(values[index] + np.float32(1))
    return values


def machine_limits():
    """What no kernel can beat here: arithmetic that touches no memory, and filling fresh memory."""
    roots, fill = partial(in_parallel, _square_roots, 64), partial(np.ones, 16_000_000, np.float32)
    roots()
    most = min(2, thread_count())
    medians = median_seconds({"one": (roots, 1), "two": (roots, most), "fill": (fill, 1)}, 5)
    return (
        f"A square root takes {medians['one'] / 65.536e-3:.2f} ns, and {most} threads take "
        f"{medians['one'] / medians['two']:.2f} times as many. "
        f"Filling 64 MB of fresh memory takes {duration(medians['fill'])}."
    )


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    os.environ["POCL_MAX_PTHREAD_COUNT"] = "1"  # for PyRQA
    print_header(HEADER)
    for name in options.parse_args().cases or CASES:
        for row in measure(CASES[name]()):
            print_row(row)
    print(f"\n{machine_limits()}")
