from collections.abc import Sequence
from pathlib import Path

from gpuemo.cli._terminal import as_flags, parser, print_table


def main(arguments: Sequence[str]) -> None:
    options = parser("cache")
    options.add_argument("action", nargs="?", default="show", choices=["show", "clear"])
    options.add_argument(
        "--cache", type=Path, help="by default $GPUEMO_CACHE, or the user's cache folder"
    )
    given = options.parse_args(as_flags(arguments, "cache"))

    from gpuemo.store.cache import Cache, default_root

    cache = Cache(given.cache or default_root())
    sizes = cache.sizes()
    total = _megabytes(sum(size for _, size in sizes.values()))
    if given.action == "clear":
        cache.clear()
        print(f"Cleared {total} from {cache.root}.")
        return
    print_table(
        ["stage", "entries", "size"],
        [[stage, str(n), _megabytes(size)] for stage, (n, size) in sizes.items()],
    )
    print(f"{total} in {cache.root}. To empty it: gpuemo cache clear")


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
