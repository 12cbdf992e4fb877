import platform
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpuemo.cli._terminal import as_flags, parser, progress
from gpuemo.core.errors import GpuemoError, listing
from gpuemo.core.progress import track


def main(arguments: Sequence[str]) -> None:
    options = parser("doctor")
    options.add_argument(
        "--full",
        action="store_true",
        help="also check cuML, DLPack, mixed precision and a small run of each method, and write a "
        "report",
    )
    options.add_argument("--output", type=Path, help="the report; with --full, gpuemo-doctor.txt")
    options.add_argument("--overwrite", action="store_true")
    given = options.parse_args(as_flags(arguments, "full", "output", "overwrite"))

    from gpuemo import diagnostics
    from gpuemo.backend import cuda
    from gpuemo.store.cache import default_root
    from gpuemo.store.files import check_output, staged

    report = given.output or (Path("gpuemo-doctor.txt") if given.full else None)
    if report:
        check_output(report, given.overwrite)
    lines = list(_machine())
    print(*lines, f"The cache is in {default_root()}.", "", sep="\n", flush=True)
    checks = diagnostics.CHECKS | (diagnostics.FURTHER_CHECKS if given.full else {})
    backends, failed, start = ["cpu"] if cuda.problem() else ["cpu", "cuda"], [], len(lines) + 1
    lines += ["", f"{'check':<28}" + "".join(f"{one:<16}" for one in backends).rstrip()]
    with progress():
        for name in track(checks, len(checks), "checks"):
            outcomes = [diagnostics.outcome(checks[name], one) for one in backends]
            cells = (f"{one.verdict}, {one.seconds:.2f} s ".ljust(16) for one in outcomes)
            lines.append(f"{name:<28}{''.join(cells)}".rstrip())
            failed += [name] * any(one.verdict != diagnostics.OK for one in outcomes)
    lines += ["", "Times include compiling and loading, where a check is the first to need that."]
    print(*lines[start:], sep="\n")
    if report:
        with staged(report, given.overwrite) as draft:
            draft.write_text("\n".join(lines) + "\n", encoding="utf-8")
        print(f"Wrote {report}, which you can attach to a bug report.")
    if failed:
        raise GpuemoError(f"These checks failed: {listing(failed, 20)}.")
    print("Every kernel that can run here agrees with NumPy.")


def _machine() -> Iterator[str]:
    from gpuemo.backend import cuda, devices, memory
    from gpuemo.backend.threads import thread_count
    from gpuemo.store.digests import versions

    yield (
        f"Python {platform.python_version()} on {platform.platform()}, {thread_count()} threads, "
        f"{memory.available_bytes() / 1e9:.0f} GB of memory to use"
    )
    yield ", ".join(f"{name} {version}" for name, version in versions().items())
    if problem := cuda.problem():
        yield f"GPU: not usable, as {problem}."
        return
    yield f"GPU: {cuda.description()}"
    if problem := devices.stack_problem():
        yield f"backend=auto takes the CPU, as {problem}."
