from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from gpuemo.cli import _hydra
from gpuemo.cli._readout import Readout, readout
from gpuemo.cli.predict import calibrated_model
from gpuemo.core.errors import GpuemoError, check_choice, check_positive
from gpuemo.core.typing import Json

if TYPE_CHECKING:
    from gpuemo.live.source import Chunk, Source
    from gpuemo.pipeline.model import Model

_OF_INLET = ("network", "timeout", "patience", "jitter", "sfreq", "unit", "channel_names")


def main(arguments: Sequence[str]) -> None:
    if {"-m", "--multirun"} & set(arguments):
        raise GpuemoError("live follows one stream, so it takes no -m.")
    _hydra.run("live", job, arguments, "live", shows_progress=False)


def job(config: Json) -> None:
    from gpuemo.live.labelling import label
    from gpuemo.live.outputs import publishing, table_file
    from gpuemo.pipeline.model import check_recorded_calibration

    file, table = _checked(config)
    model, step = calibrated_model(config, [file] if file else []), config["step"]
    # Whatever can be refused is refused before anyone is asked to sit through a calibration.
    if config["record_calibration"]:
        check_recorded_calibration(model, config["record_calibration"])
    else:
        model.stream(step=step)
        _save(model, config)
    shares = [f"p_{one}" for one in model.classes]
    columns = ["start", "stop", "predicted", *shares, "state", *([] if file else ["lsl_time"])]
    outputs = [table_file(table, columns, config["overwrite"])]
    source, counts = _source(config, file, model.channels), None
    title = f"{source.name}: {len(source.channels)} channels at {source.sfreq:g} Hz"
    try:
        with ExitStack() as stack:
            if name := config["publish"]:
                outlet = publishing(str(name), model.classes, config["network"])
                outputs.append(stack.enter_context(outlet))
            display = stack.enter_context(readout(title, model.classes))
            chunks: Iterable[Chunk] = source
            if config["record_calibration"]:
                model, chunks = _calibrated_by_prompts(model, source, display, config)
            stream, counts = model.stream(source.sfreq, source.channels, step), display.counts
            display.waiting()
            outputs.append(display.rows)
            label(chunks, stream, source.sfreq, step, outputs, display.silence, config["duration"])
    finally:
        if counts:
            each = ", ".join(f"{name} {count}" for name, count in counts.most_common())
            print(f"Wrote {counts.total()} windows to {table}: {each}.", flush=True)
    if not counts:
        raise GpuemoError(f"{source.name} ended before the model's first window was full.")


def _checked(config: Json) -> tuple[Path | None, Path]:
    """The recording to replay, if any, and the table to write."""
    from gpuemo.pipeline.saving import MODEL
    from gpuemo.store.files import check_output

    if config["input"] is None and config["stream"] is None:
        raise GpuemoError("Give stream=NAME for Lab Streaming Layer, or input=FILE to replay one.")
    if config["record_calibration"] is not None and config["calibration"] is not None:
        raise GpuemoError("Give calibration=FILES or record_calibration=SECONDS, and not both.")
    for key in ("step", "duration", "record_calibration"):
        if config[key] is not None or key == "step":
            check_positive(key, config[key])
    if config["pause"] != 0:
        check_positive("pause", config["pause"])
    for key in ("realtime", "network", "overwrite"):
        check_choice(key, config[key], (False, True))
    if config["save_model"] is not None:
        if config["record_calibration"] is None and config["calibration"] is None:
            raise GpuemoError("save_model keeps a calibration, so give record_calibration=SECONDS.")
        check_output(Path(str(config["save_model"])).expanduser(), config["overwrite"], MODEL)
    file = None if config["input"] is None else Path(str(config["input"])).expanduser()
    table = _hydra.output_path(config)
    if file and file.resolve() == table.resolve():
        raise GpuemoError(f"The table would replace {file} itself. Choose another output.")
    return file, table


def _source(config: Json, file: Path | None, channels: Sequence[str]) -> "Source":
    from gpuemo.data.readers import READING, read_recording
    from gpuemo.live.inlet import Inlet
    from gpuemo.live.source import Replay

    if file:
        recording = read_recording(file, channels=channels, **_hydra.pick(config, *READING))
        return Replay(recording, config["realtime"])
    source_id = None if config["source_id"] is None else str(config["source_id"])
    settings = _hydra.pick(config, *_OF_INLET)
    return Inlet(str(config["stream"]), channels, source_id=source_id, **settings)


def _calibrated_by_prompts(
    model: "Model", source: "Source", display: Readout, config: Json
) -> tuple["Model", Iterable["Chunk"]]:
    from gpuemo.live.prompting import record

    times = config["record_calibration"], config["pause"]
    trials, rest = record(source, model.classes, *times, display.prompt)
    model = model.calibrate(trials, labels=config["calibration_labels"] is not False)
    _save(model, config)
    return model, rest


def _save(model: "Model", config: Json) -> None:
    if config["save_model"] is not None:
        model.save(Path(str(config["save_model"])).expanduser(), overwrite=config["overwrite"])
        print(f"Saved the calibrated model in {config['save_model']}.", flush=True)
