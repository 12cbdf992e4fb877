from collections.abc import Sequence

from gpuemo._typing import Json
from gpuemo.cli import _hydra
from gpuemo.errors import GpuemoError


def main(arguments: Sequence[str]) -> None:
    _hydra.run("predict", job, arguments, "predict")


def job(config: Json) -> None:
    from gpuemo import api
    from gpuemo.report import plot_timeline
    from gpuemo.report.style import as_png
    from gpuemo.store.files import staged
    from gpuemo.store.tables import write_csv

    table, overwrite = _hydra.output_path(config), config["overwrite"]
    if table.suffix.lower() != ".csv":
        raise GpuemoError(f"output must end in .csv; got {table.name}.")
    model = api.load_model(config["model"], backend=config["backend"])
    options = _hydra.pick(config, "start", "stop", "baseline", "sfreq", "unit", "encoding")
    predictions = model.predict(config["input"], **options)
    picture = table.with_suffix(".png")
    with staged(table, overwrite) as table_draft, staged(picture, overwrite) as picture_draft:
        write_csv(predictions, table_draft)
        picture_draft.write_bytes(as_png(plot_timeline(predictions)))
    means = ", ".join(f"{label} {predictions[f'p_{label}'].mean():.2f}" for label in model.classes)
    print(
        f"Wrote {len(predictions)} windows to {table} and {picture}. Mean probabilities: {means}."
    )
