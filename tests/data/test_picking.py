"""Which channels of a file are EEG."""

import numpy as np
import pandas as pd
import pytest

import gpuemo
from gpuemo.data import read_recording
from gpuemo.data.readers.columns import pick
from tests.signals import sine

WAVE = sine(seconds=8)
T = np.arange(1024)
BIOSEMI = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]


def csv(path, columns, **options):
    pd.DataFrame(columns).to_csv(path, index=False, **options)
    return path


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["COUNTER", "AF3", "T7", "RAW_CQ", "BATTERY", "CQ_AF3"], ["AF3", "T7"]),
        (["EEG Fp1-Ref", "EEG C4-Ref", "POL DC01", "SaO2 X9", "EEG A2-A1"], ["Fp1", "C4"]),
        (["EEG F3-Pz", "EEG T3-Pz", "EEG CM-Pz", "EEG A1-Pz"], ["F3", "T7"]),
        (["Fp1-F7", "F7-T3", "ECG"], ["Fp1-F7", "F7-T3"]),
        ([*BIOSEMI, "EXG1", "Status"], BIOSEMI),
        (
            [*(f"E{n}" for n in range(1, 129)), "Cz", "DIN1"],
            [*(f"E{n}" for n in range(1, 129)), "Cz"],
        ),
    ],
)
def test_which_names_are_eeg(names, expected):
    assert pick(names, None, "")[1] == expected


def test_a_model_may_still_ask_for_a_channel_with_its_reference():
    names = ["EEG F3-Pz", "EEG F4-Pz"]
    assert [pick(names, [wanted], "") for wanted in ("F4", "EEG F4-Pz")] == [
        ([1], ["F4"]),
        ([1], ["EEG F4-Pz"]),
    ]


def test_columns_are_judged_by_their_values(tmp_path):
    columns = {
        "left": WAVE,
        "ch2": 0 * T,
        "n": T % 256,
        "how": 3 + T // 100,
        "mood": WAVE,
        "go": T % 200 == 9,
    }
    recording = read_recording(
        csv(tmp_path / "a.csv", columns | {"go": 1 * columns["go"], "who": 7}), sfreq=128
    )
    assert (recording.channels, recording.left_out) == (
        ["left", "ch2"],
        ("n", "how", "mood", "go", "who"),
    )


def test_the_audit_flags_a_channel_that_is_the_label(rng):
    y, X = np.arange(16) % 2, rng.normal(0, 10, (16, 2, 512))
    X[:, 1] = (rng.integers(1, 5, 16) + 5 * y)[:, None]
    (leak,) = gpuemo.evaluate("de", gpuemo.data.from_arrays(X, y, 128), baselines=[]).headline[
        "leaks"
    ]
    assert (leak["kind"], "ch2" in leak["message"]) == ("label_channel", True)
