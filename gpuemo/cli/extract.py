from collections.abc import Sequence

from gpuemo.cli import _hydra
from gpuemo.core.typing import Json


def main(arguments: Sequence[str]) -> None:
    _hydra.run("extract", job, arguments)


def job(config: Json) -> None:
    from gpuemo import api

    _hydra.refuse_dry_run(config)
    path = _hydra.output_path(config)
    if not path.suffix:
        path /= "features.parquet"
    keys = [key for key in _hydra.RECIPE_KEYS if key not in ("classifier", "calibration_labels")]
    rows = api.extract(
        **_hydra.keywords(config, *keys, "dataset", "threads", "cache", "cache_limit", "overwrite"),
        output=path,
    )
    print(f"Wrote {len(rows)} rows to {path}.")
