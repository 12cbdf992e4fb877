"""Text recordings and tables, clean and as people really save them."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import read_recording
from gpuemo.data.windows import Windows
from tests.signals import peak, sine

EPOCH = 1_700_000_000


def lines(pattern, sfreq):
    rows = []
    for i, value in enumerate(sine(10, sfreq)):
        stamp = pd.Timestamp(EPOCH + i / sfreq, unit="s")
        rows.append(
            pattern.format(
                i=i % 256,
                v=f"{value:.4f}",
                t=EPOCH + i / sfreq,
                ms=int(1e3 * (EPOCH + i / sfreq)),
                s=i / sfreq,
                date=f"{stamp:%Y-%m-%d %H:%M:%S.%f}"[:-3],
                mv=value / 1e3,
            )
        )
    return "\n".join(rows)


EXPORTS = {
    "muse-lsl": (
        "timestamps,TP9,AF7,Right AUX\n" + lines("{t:.3f},{v},{v},7", 256),
        256,
        ["TP9", "AF7"],
    ),
    "mind-monitor": (
        "TimeStamp,Alpha_TP9,RAW_TP9,RAW_AF7,AUX_RIGHT,HSI_TP9,Elements\n"
        + lines("{date},0.5,{v},{v},7,1", 256).replace(
            "\n", "\n2023-11-14 22:13:20.001,,,,,,/muse/elements/blink\n", 1
        ),
        256,
        ["TP9", "AF7"],
    ),
    "emotivpro": (
        "title:x, sampling rate:eeg_128;pow_8, "
        "version:2.1,\nTimestamp,EEG.Counter,EEG.AF3,EEG.T7,EEG.RawCq,CQ.AF3,POW.AF3.Theta\n"
        + lines("{t},{i},{v},{v},400,4,", 128),
        128,
        ["AF3", "T7"],
    ),
    "openbci-old": (
        "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250.0 Hz\n"
        + lines("{i}, {v}, 5, 0.0, 0.4, 0.2, 12:00:53.329, {ms}", 250),
        250,
        ["1", "2"],
    ),
    "openbci": (
        "%OpenBCI Raw EXG Data\n%Sample Rate = 250 Hz\nSample Index, EXG Channel 0, "
        "EXG Channel 1, Accel Channel 0, Timestamp, Marker Channel\n"
        + lines("{i}, {v}, 5, 0.1, {t}, 0", 250),
        250,
        ["EXG Channel 0", "EXG Channel 1"],
    ),
    "brainflow": (
        lines("\t".join(["{i}", *["{v}"] * 7, "5", *["0"] * 13, "{t}", "0"]), 250),
        250,
        list("12345678"),
    ),
    "plain": (
        ",time,counter,left,right,marker,quality,\n" + lines("{i},{s},{i},{v},{v},0,4,", 200),
        200,
        ["left", "right"],
    ),
    "millivolts": (
        "Time (s),FP1 (mV),EEG T3-Ref [mV]\n" + lines("{s},{mv},{mv}", 200),
        200,
        ["Fp1", "T7"],
    ),
    "unit-row": ("time,Fp1,Cz\ns,mV,mV\n" + lines("{s},{mv},{mv}", 200), 200, ["Fp1", "Cz"]),
    "no-header": (lines("{s} {v} {v}", 100), 100, ["1", "2"]),
}


def read(folder, text, **options):
    path = Path(folder) / "recording.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_recording(path, **options)


@pytest.mark.parametrize("name", EXPORTS)
def test_a_sine_arrives_at_its_frequency_in_microvolts(tmp_path, name):
    text, sfreq, channels = EXPORTS[name]
    recording = read(tmp_path, text)
    assert (recording.sfreq, recording.channels, recording.gaps) == (sfreq, channels, ())
    assert peak(recording.data[0], sfreq) == pytest.approx((10, 20), rel=1e-4)


def test_other_columns_are_listed(tmp_path):
    with pytest.warns(GpuemoWarning, match="not EEG: timestamps, Right AUX"):
        assert read(tmp_path, EXPORTS["muse-lsl"][0]).left_out == ("timestamps", "Right AUX")


@given(
    values=st.lists(st.tuples(st.floats(-9e4, 9e4), st.floats(-9e4, 9e4)), max_size=20),
    delimiter=st.sampled_from(",;\t|"),
    decimal_comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Séance 3, après-midi\n", "# exported\n\n"]),
    padding=st.sampled_from(["", " "]),
    spell=st.sampled_from([str, str.upper, str.lower]),
)
def test_any_way_of_saving_gives_the_same(
    values, delimiter, decimal_comma, encoding, newline, title, padding, spell
):
    values = np.round([(10.5, -3.25), (-20, 8), (4, 1), *values], 2)
    mark = "," if decimal_comma and delimiter != "," else "."
    rows = [
        [spell("Fp1 (µV)".replace("µ", "u")), spell("Cz")],
        *([f"{v:.2f}".replace(".", mark) for v in row] for row in values),
    ]
    text = title + "\n".join(f"{padding}{delimiter}{padding}".join(row) for row in rows)
    with tempfile.TemporaryDirectory() as folder:
        recording = read(folder, text.replace("\n", newline).encode(encoding), sfreq=128)
    assert recording.channels == ["Fp1", "Cz"]
    assert_allclose(recording.data, values.T)


@given(cut=st.integers(0, 400), junk=st.binary(max_size=12))
def test_damage_gives_a_recording_or_an_error_that_names_the_file(cut, junk):
    with tempfile.TemporaryDirectory() as folder:
        try:
            outcome = read(folder, EXPORTS["muse-lsl"][0].encode()[:cut] + junk).source
        except GpuemoError as error:
            outcome = str(error)
    assert "recording.csv" in outcome


@given(first=st.integers(100, 800), count=st.integers(1, 150))
def test_gaps_are_found_and_no_window_spans_one(first, count):
    kept = np.delete(np.arange(1024), np.s_[first : first + count])
    with tempfile.TemporaryDirectory() as folder, pytest.warns(GpuemoWarning) as notes:
        recording = read(
            folder, "timestamps,Cz\n" + "\n".join(f"{EPOCH + i / 256:.3f},{i}" for i in kept)
        )
    assert f"gaps before sample {first}" in str(notes[-1].message)
    assert (recording.sfreq, recording.duration) == (256, pytest.approx(4, abs=0.002))
    for stretch in recording.cut():
        assert np.all(np.diff(Windows(64, 16).cut(stretch.data)) == 1)
        assert stretch.onset == pytest.approx(stretch.data[0, 0] / 256, abs=0.002)


@pytest.mark.parametrize("burst", [12, 256], ids=["packets", "whole seconds"])
def test_stamps_that_come_in_bursts_are_no_gaps(tmp_path, burst):
    recording = read(
        tmp_path,
        "timestamps,Cz\n"
        + "\n".join(f"{EPOCH + i // burst * burst / 256},{i % 9}" for i in range(8192)),
    )
    assert (recording.sfreq, recording.gaps) == (256, ())


@pytest.mark.parametrize(
    ("name", "note"), [("muse-lsl", "give 256 Hz"), ("openbci", "states 250 Hz")]
)
def test_the_users_rate_comes_before_the_files(tmp_path, name, note):
    with pytest.warns(GpuemoWarning, match=note):
        recording = read(tmp_path, EXPORTS[name][0], sfreq=128)
    assert (recording.sfreq, recording.gaps) == (128, ())


def test_a_spreadsheet(tmp_path):
    pd.DataFrame({"time": np.arange(512) / 128, "O1": sine()}).to_excel(
        tmp_path / "a.xlsx", startrow=2
    )
    assert peak(read_recording(tmp_path / "a.xlsx").data[0], 128) == pytest.approx((10, 20))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Cz,Pz\n1,2\n3,4\n", {}, "no sampling rate"),
        ("Cz,Pz\n1,2\n3,4\n5\n6,7", {"sfreq": 128}, "line 4: found 1 cells.*some are missing"),
        ("Cz,Pz\n1,2\n3,4\n5\n", {"sfreq": 128}, "line 4: found 1 cells.*cut short"),
        ("Cz,Pz\n1,2\n3,4\n3,4,5\n6,7", {"sfreq": 128}, "line 4.*stray separator"),
        ("Cz,Pz\n1,2\n3,x\n", {"sfreq": 128}, "line 3: Pz is 'x'"),
        ("Cz,Pz\n1,2\n3,NaN\n", {"sfreq": 128}, "line 3: channel Pz"),
        ('Cz,Pz\n"1,234",2\n3,4\n', {"sfreq": 128}, "decimals or thousands"),
        ("Cz,Pz\n1e-5,2e-5\n3e-5,1e-5\n", {"sfreq": 128}, "Give its unit"),
        ("Cz,Pz\n1,2\n3,4\n", {"sfreq": 128, "channels": ["Oz"]}, "lacks channel Oz"),
        ("\n".join(",".join(["1.5"] * 500) for _ in range(4)), {"sfreq": 128}, "Transpose"),
        ("Cz,Pz\n1,2\n#N/A,3\n3,4\n", {"sfreq": 128}, "line 3: Cz is '#N/A'"),
        ("1.5,2\n3,4\n2,?\n7,1\n", {"sfreq": 128}, r"line 3: 1 is '\?'"),
        ("Запись\nCz,Pz\n1,2\n3,4\n".encode("cp1251"), {"sfreq": 128}, "give its encoding"),
        ("", {}, "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" * 9, {}, "not a text file"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_errors(tmp_path, text, options, message):
    with pytest.raises(GpuemoError, match=message):
        read(tmp_path, text, **options)
