"""Run gpuemo as a user would."""

import subprocess
import sys

TINY = [
    "dataset.n_subjects=3",
    "dataset.clips_per_class=2",
    "dataset.n_channels=2",
    "dataset.duration=8",
]


def start(*arguments, **options):
    command = [sys.executable, "-m", "gpuemo", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )


def finish(process):
    output, _ = process.communicate(timeout=900)
    assert process.returncode == 0, output
    return output
