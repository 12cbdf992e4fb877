import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gpuemo.cli import _hydra
from gpuemo.cli._files import recordings
from gpuemo.core.errors import GpuemoError, listing, notify
from gpuemo.core.typing import Json

if TYPE_CHECKING:
    from gpuemo.pipeline.model import Model


def main(arguments: Sequence[str]) -> None:
    """`-m input=a,b` is taken as a list, so that the model is loaded and calibrated once."""
    _hydra.run(
        "predict", job, [one for one in arguments if one not in ("-m", "--multirun")], "predict"
    )


def job(config: Json) -> None:
    files = recordings(config["input"])
    tables = _outputs(files, _hydra.output_path(config))
    model, failed = calibrated_model(config, files), []
    for file, table in zip(files, tables, strict=True):
        try:
            _label(model, file, table, config)
        except GpuemoError as error:
            if len(files) == 1:
                raise
            print(f"error: {error}", file=sys.stderr)
            failed.append(file)
    if failed:
        raise GpuemoError(f"{len(failed)} of {len(files)} recordings failed: {listing(failed)}.")


def calibrated_model(config: Json, inputs: Sequence[Path]) -> "Model":
    from gpuemo import api
    from gpuemo.data.readers import READING

    model = api.load_model(config["model"], backend=config["backend"], trust=config["trust"] or ())
    if config["calibration"] is None:
        return model
    files = recordings(config["calibration"])
    if {file.resolve() for file in files} & {file.resolve() for file in inputs}:
        notify("The input is also part of the calibration.")
    options = {key: config.get(key) for key in ("baseline", *READING)}
    return model.calibrate(files, labels=config["calibration_labels"], **options)


def _outputs(files: Sequence[Path], output: Path) -> list[Path]:
    """Several tables go into a folder, or beside a .csv file and under its name."""
    is_table = output.suffix.lower() == ".csv"
    if output.suffix and not is_table and not output.is_dir():
        raise GpuemoError(f"output must end in .csv, or be a folder; got {output.name}.")
    if is_table and len(files) == 1:
        return [output]
    top = Path(os.path.commonpath([file.absolute().parent for file in files]))
    names = ["_".join(file.absolute().relative_to(top).parts) for file in files]
    if len(set(stems := [Path(name).stem for name in names])) == len(names):
        names = stems
    if is_table:
        return [output.with_name(f"{output.stem}_{name}.csv") for name in names]
    return [output / f"{name}.csv" for name in names]


def _label(model: "Model", file: Path, table: Path, config: Json) -> None:
    from gpuemo.data.readers import READING
    from gpuemo.report import plot_timeline
    from gpuemo.report.style import as_png
    from gpuemo.store.files import staged
    from gpuemo.store.tables import write_csv

    if table.resolve() == file.resolve():
        raise GpuemoError(f"The table would replace {file} itself. Choose another output.")
    predictions = model.predict(file, **_hydra.pick(config, "start", "stop", "baseline", *READING))
    picture, overwrite = table.with_suffix(".png"), config["overwrite"]
    with staged(table, overwrite) as table_draft, staged(picture, overwrite) as picture_draft:
        write_csv(predictions, table_draft)
        picture_draft.write_bytes(as_png(plot_timeline(predictions)))
    written = f"Wrote {len(predictions)} windows to {table} and {picture}."
    if predictions.predicted.isna().all():
        print(f"{written} None of them has a class.")
        return
    means = {label: predictions[f"p_{label}"].mean() for label in model.classes}
    print(
        f"{written} Mean probabilities: "
        f"{', '.join(f'{label} {mean:.2f}' for label, mean in means.items())}.\n"
        f"Most probable: {max(means, key=means.__getitem__)}"
    )
