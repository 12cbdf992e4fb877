from collections.abc import Sequence

from gpuemo.cli import _hydra
from gpuemo.core.errors import listing
from gpuemo.core.typing import Json


def main(arguments: Sequence[str]) -> None:
    _hydra.run("train", job, arguments)


def job(config: Json) -> None:
    from gpuemo import api

    _hydra.refuse_dry_run(config)
    folder = _hydra.output_path(config)
    settings = _hydra.keywords(
        config, *_hydra.RECIPE_KEYS, "dataset", "threads", "cache", "cache_limit", "overwrite"
    )
    model = api.train(**settings, output=folder)
    print(
        f"Saved {folder}: {listing(model.classes)}, "
        f"from {len(model.channels)} channels at {model.sfreq:g} Hz."
    )
