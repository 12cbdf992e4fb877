import glob
from collections.abc import Sequence
from pathlib import Path

from gpuemo.cli import _hydra
from gpuemo.core.errors import GpuemoError, notify
from gpuemo.core.typing import Json


def main(arguments: Sequence[str]) -> None:
    _hydra.run("predict", job, arguments, "predict")


def job(config: Json) -> None:
    from gpuemo import api
    from gpuemo.data.readers import READING
    from gpuemo.report import plot_timeline
    from gpuemo.report.style import as_png
    from gpuemo.store.files import staged
    from gpuemo.store.tables import write_csv

    table, overwrite = _hydra.output_path(config), config["overwrite"]
    if table.suffix.lower() != ".csv":
        raise GpuemoError(f"output must end in .csv; got {table.name}.")
    model = api.load_model(config["model"], backend=config["backend"], trust=config["trust"] or ())
    options = _hydra.pick(config, "baseline", *READING)
    if config["calibration"] is not None:
        model = model.calibrate(_calibration_files(config), **options)
    predictions = model.predict(config["input"], **_hydra.pick(config, "start", "stop"), **options)
    picture = table.with_suffix(".png")
    with staged(table, overwrite) as table_draft, staged(picture, overwrite) as picture_draft:
        write_csv(predictions, table_draft)
        picture_draft.write_bytes(as_png(plot_timeline(predictions)))
    means = {label: predictions[f"p_{label}"].mean() for label in model.classes}
    print(
        f"Wrote {len(predictions)} windows to {table} and {picture}. Mean probabilities: "
        f"{', '.join(f'{label} {mean:.2f}' for label, mean in means.items())}.\n"
        f"Most probable: {max(means, key=means.__getitem__)}"
    )


def _calibration_files(config: Json) -> list[Path]:
    given, files = config["calibration"], []
    for item in given if isinstance(given, list) else [given]:
        whole = Path(str(item)).expanduser()
        for path in (
            [whole] if whole.exists() else [Path(p).expanduser() for p in str(item).split(",")]
        ):
            matches = [] if path.exists() else sorted(glob.glob(str(path)))  # noqa: PTH207
            files += [Path(match) for match in matches] or [path]
    if Path(config["input"]).expanduser().resolve() in {file.resolve() for file in files}:
        notify("The input is also part of the calibration.")
    return files
