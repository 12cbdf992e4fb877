from collections.abc import Sequence

from gpuemo._typing import Json
from gpuemo.cli import _hydra
from gpuemo.errors import listing


def main(arguments: Sequence[str]) -> None:
    _hydra.run("train", job, arguments)


def job(config: Json) -> None:
    from gpuemo import api

    folder = _hydra.output_path(config)
    settings = _hydra.pick(config, *_hydra.RECIPE_KEYS, "dataset", "threads", "cache", "overwrite")
    model = api.train(**settings, output=folder)
    print(
        f"Saved {folder}: {listing(model.classes)}, "
        f"from {len(model.channels)} channels at {model.sfreq:g} Hz."
    )
