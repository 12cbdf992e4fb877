from collections import Counter
from collections.abc import Sequence
from itertools import compress
from pathlib import Path

from gpuemo.cli._terminal import as_flags, parser
from gpuemo.core.errors import listing
from gpuemo.core.typing import Json


def main(arguments: Sequence[str]) -> None:
    if any(argument.startswith(("dataset=", "dataset.", "experiment=")) for argument in arguments):
        from gpuemo.cli import _hydra

        _hydra.run("inspect", job, arguments)
        return
    from gpuemo.data import Corpus, read_recording
    from gpuemo.data.artifacts import clipped_channels, flat_channels
    from gpuemo.data.datasets.detection import detect_dataset
    from gpuemo.data.readers import READING
    from gpuemo.data.summary import summarise

    options = parser("inspect")
    options.add_argument(
        "path", type=Path, help="a recording, manifest or data set; or dataset=... as for evaluate"
    )
    for name, meaning in READING.items():
        options.add_argument(f"--{name}", type=float if name == "sfreq" else str, help=meaning)
    options.add_argument("--channels", help="The channels to use, as a,b,c; by default the EEG.")
    given = options.parse_args(as_flags(arguments, *READING, "channels"))

    reading = {name: getattr(given, name) for name in (*READING, "channels")}
    for name in ("channels", "channel_names"):
        if reading[name] and (name == "channels" or "," in reading[name]):
            reading[name] = [one.strip() for one in reading[name].strip("[]").split(",")]
    if dataset := detect_dataset(given.path, **reading):
        print(f"data set    {dataset.name}")
        _show_dataset(summarise(Corpus(dataset)))
        return
    recording = read_recording(given.path, **reading)
    marks = Counter(one.description for one in recording.annotations)
    print(
        f"length      {recording.duration:g} s, {recording.data.shape[1]} samples, "
        f"{len(recording.gaps)} gaps"
    )
    spreads = (recording.data - recording.data[:, :1]).std(axis=1)
    counts = (f"{mark} ({n})" for mark, n in sorted(marks.items()))
    print(f"spread      {listing(f'{value:.4g}' for value in spreads)} µV")
    print(f"annotations {listing(counts, 12) or 'none'}")
    faults = {
        fault: dict.fromkeys(compress(recording.channels, find(recording.data)))
        for fault, find in (("flat", flat_channels), ("clipped", clipped_channels))
    }
    whole = {"sfreqs": [recording.sfreq], "channels": recording.channels, "n_trials": 1}
    _show_signals(whole | faults)
    print(f"left out    {listing(recording.left_out, 24) or 'none'}")


def job(config: Json) -> None:
    from gpuemo.data import Corpus
    from gpuemo.data.summary import summarise
    from gpuemo.evaluation.request import build_dataset

    _show_dataset(summarise(Corpus(build_dataset(config["dataset"]))))


def _show_dataset(summary: Json) -> None:
    shortest, longest = summary["seconds"]
    print(
        f"people      {len(summary['subjects'])}: "
        f"{listing(summary['subjects'], 12)}{' (synthetic)' * summary['synthetic']}"
    )
    print(
        f"trials      {summary['n_trials']}, "
        f"of {shortest:g}{f' to {longest:g}' * (longest > shortest)} s"
    )
    print(
        f"classes     {listing((f'{label} ({n})' for label, n in summary['classes'].items()), 20)}"
    )
    print(f"one class   {listing(summary['one_class_subjects']) or 'nobody'}")
    print(f"duplicates  {listing(' = '.join(names) for names in summary['duplicates']) or 'none'}")
    _show_signals(summary)


def _show_signals(summary: Json) -> None:
    print(f"rate        {listing(f'{rate:g}' for rate in summary['sfreqs'])} Hz")
    print(f"channels    {len(summary['channels'])}: {listing(summary['channels'], 130)}")
    for fault in ("flat", "clipped"):
        counts = (
            f"{name} (in {n})" if summary["n_trials"] > 1 else name
            for name, n in summary[fault].items()
        )
        print(f"{fault:<12}{listing(counts, 20) or 'none'}")
