"""Manifests as labs type them, and arrays as MATLAB and NumPy keep them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.cli import main
from gpuemo.data import read_recording
from tests.files import trials_of, write_recording

NAMES = ["F3", "F4", "P3", "P4"]


@pytest.fixture
def listed(tmp_path, rng):
    write_recording(tmp_path / "a_raw.fif", rng.normal(0, 9, (1, 64 * 240)), ["Cz"], 64)

    def read(columns, *rows, separator=",", **settings):
        lines = [f"path,subject,{columns}", *(f"a_raw.fif,1,{row}" for row in rows)]
        (tmp_path / "manifest.csv").write_text("\n".join(lines).replace(",", separator))
        found = trials_of("manifest", path=tmp_path, **settings)
        return [(t.label, t.onset, t.data.shape[1] / 64) for t in found]

    return read


@pytest.mark.parametrize(
    ("columns", "first", "second"),
    [
        ("start,end", "0,60", "120,180"),
        ("onset,duration", "0,60", "120,60"),
        ("start (min),stop (min)", "0,1", "2,3"),
        ("Start [ms],End_ms", "0,60000", "120000,180000"),
        ("start_time,duration (minutes)", "0,1", "120,1"),
    ],
)
def test_times_under_other_names_and_units(listed, columns, first, second):
    assert listed(f"label,{columns}", f"a,{first}", f"b,{second}") == [("a", 0, 60), ("b", 120, 60)]


@pytest.mark.parametrize(
    ("columns", "rows", "separator", "message"),
    [
        ("start (samples),stop", ["a,0,9"], ",", "Times must be in seconds"),
        ("start,finish", ["a,0,9", "b,9,20"], ",", "a column `stop`"),
        ("start,stop", ["a,0,600", "b,1.000,1.400"], ";", "decimals or thousands"),
    ],
)
def test_doubtful_times_are_refused(listed, columns, rows, separator, message):
    with pytest.raises(GpuemoError, match=message):
        listed(f"label,{columns}", *rows, separator=separator)


def test_labels_that_are_missing_or_truth_values(listed):
    rows = [
        f"{label},{i},{i + 1}" for i, label in enumerate(["TRUE", "n/a", "#N/A", "NaN", "FALSE"])
    ]
    with pytest.warns(GpuemoWarning, match="Left out line 3, 4, 5"):
        found = listed("label,start,stop", *rows, classes=[True, False])
    assert [label for label, *_ in found] == ["TRUE", "FALSE"]
    assert len(listed("label,start,stop", "PA,0,1", "NA,1,2")) == 2


def test_names_beside_the_signal(tmp_path, rng):
    data = rng.normal(0, 9, (4, 99))
    np.savez(tmp_path / "bytes.npz", data=data, sfreq=64, ch_names=np.array(NAMES, "S"))
    np.savez(tmp_path / "objects.npz", data=data, sfreq=64, ch_names=np.array(NAMES, object))
    places = np.array([(name,) for name in NAMES], [("labels", object)])
    savemat(tmp_path / "eeglab.mat", {"EEG": {"data": data, "srate": 64, "chanlocs": places}})
    for name in ("bytes.npz", "eeglab.mat"):
        assert read_recording(tmp_path / name).channels == NAMES
    with pytest.warns(GpuemoWarning, match="'ch_names' of .* was not read"):
        assert_allclose(read_recording(tmp_path / "objects.npz").data, data)


def test_fieldtrips_cells(tmp_path, rng):
    cells = np.fromiter((rng.normal(0, 9, (4, size)) for size in (70, 80)), object)
    content = {"trial": cells, "fsample": 64, "label": np.array(NAMES, object)}
    savemat(tmp_path / "a.mat", {"data": content})
    second = read_recording(tmp_path / "a.mat", variable="data.trial[1]")
    assert (second.channels, second.sfreq) == (NAMES, 64)
    assert_allclose(second.data, cells[1])
    with pytest.raises(GpuemoError, match=r"variable=data\.trial\[0\]"):
        read_recording(tmp_path / "a.mat")


def test_matlabs_trials_are_last(tmp_path, rng):
    data, path = rng.normal(0, 9, (4, 99, 10)), tmp_path / "a.mat"
    savemat(path, {"EEG": {"data": data, "srate": 64, "nbchan": 4, "pnts": 99, "trials": 10}})
    assert_allclose(read_recording(path, variable="EEG.data[3]").data, data[..., 3])
    savemat(path, {"x": data, "fs": 64})
    with pytest.raises(GpuemoError, match="which axis holds the trials"):
        read_recording(path, variable="x[3]")
    for settings in ({"variable": "x[:,:,3]"}, {"variable": "x[3]", "channel_names": NAMES}):
        assert_allclose(read_recording(path, **settings).data, data[..., 3])


def test_one_electrode_twice_with_stamps_in_milliseconds(tmp_path, rng):
    counts = rng.normal(0, 30, 2048).round()
    stamps = (np.arange(2048) * 1000 / 512).round()
    table = pd.DataFrame({"timestampMs": stamps, "eegRaw": counts, "eegRawVolts": counts * 2e-7})
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(GpuemoWarning, match="eegRawVolts varies too little"):
        assert read_recording(tmp_path / "a.csv").sfreq == 512


def test_other_containers_of_tables_and_messages_that_name_the_cause(tmp_path, rng, capsys):
    table = pd.DataFrame(rng.normal(0, 9, (99, 4)), columns=NAMES)
    table.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table.to_csv(index=False).encode()))
    for name in ("a.parquet", "a.csv.gz"):
        assert_allclose(read_recording(tmp_path / name, sfreq=64).data.T, table)
    np.savez(tmp_path / "half.npz", x=table)
    (tmp_path / "half.npz").write_bytes((tmp_path / "half.npz").read_bytes()[:999])
    for name, words in {
        "a.easy": ".edf, .bdf",
        "a.mat": "as a .mat file",
        "half.npz": "cut short",
    }.items():
        if name != "half.npz":
            (tmp_path / name).write_text("something else\n" * 30)
        assert main(["inspect", str(tmp_path / name)]) == 1
        said = capsys.readouterr().err
        assert words in said
        assert ("cut short" in said) == (name == "half.npz")
