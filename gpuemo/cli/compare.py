from collections.abc import Sequence
from pathlib import Path

from gpuemo.cli._terminal import as_flags, default_folder, parser, print_table


def main(arguments: Sequence[str]) -> None:
    options = parser("compare")
    options.add_argument("runs", nargs="+", help="run folders, or the folder of a sweep")
    options.add_argument("--protocol", help="by default the first leak-free one that all runs have")
    options.add_argument("--metric", default="balanced_accuracy")
    options.add_argument("--level", default="trial", choices=["trial", "window"])
    options.add_argument("--output", type=Path, default=default_folder("comparison"))
    options.add_argument("--overwrite", action="store_true")
    given = options.parse_intermixed_args(
        as_flags(arguments, "protocol", "metric", "level", "output", "overwrite")
    )

    from gpuemo.evaluation import compare_runs
    from gpuemo.evaluation.ranking import ranking
    from gpuemo.report import tables
    from gpuemo.report.pages import save_comparison

    comparison = compare_runs(
        given.runs, protocol=given.protocol, metric=given.metric, level=given.level
    )
    save_comparison(comparison, given.output, given.overwrite)
    print_table(*tables.ranking(ranking(comparison.runs)))
    protocol = next(iter(comparison.evaluations.values()))["protocol"]
    print(f"Paired by subject under {protocol}; p values have Holm's correction.\n")
    print_table(*tables.pairs(comparison))
    print(
        f"{tables.overall_sentence(comparison)}\nReport: {given.output / 'comparison.html'}".strip()
    )
