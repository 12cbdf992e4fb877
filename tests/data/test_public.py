import os
import pickle
from functools import partial

import edfio
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import DATASETS, Corpus, read_recording
from gpuemo.data.channels import CAPS
from gpuemo.data.datasets.detection import detect_dataset
from gpuemo.data.datasets.seed import CHANNELS
from gpuemo.data.readers.pickles import load_arrays
from gpuemo.data.summary import summarise
from tests import lookalikes
from tests.files import write_neuroscan
from tests.signals import peak, sine


def load(name, root, **settings):
    dataset = DATASETS[name](path=root, **settings)
    return dataset.load(dataset.chosen_subjects()[0])


@pytest.mark.parametrize(
    ("name", "write", "subjects", "n_channels", "labels"),
    [
        ("deap", lookalikes.deap, ["01", "02", "10"], 32, "low low high high"),
        (
            "deap",
            partial(lookalikes.deap, suffix=".mat"),
            ["01", "02", "10"],
            32,
            "low low high high",
        ),
        (
            "seed",
            lookalikes.seed,
            ["1", "2", "10"],
            62,
            "positive neutral negative negative neutral positive negative neutral "
            "positive positive",
        ),
        (
            "seed",
            partial(lookalikes.seed, names=["dujingcheng"]),
            ["dujingcheng"],
            62,
            "positive neutral",
        ),
        ("seed_iv", lookalikes.seed_iv, ["1"], 62, "sad fear happy neutral fear"),
        ("dreamer", lookalikes.dreamer, ["1", "2"], 14, "low low high"),
        ("amigos", lookalikes.amigos, ["01"], 14, "low high"),
        ("dasps", lookalikes.dasps, ["S01"], 14, "high high low low"),
    ],
)
def test_each_signal_meets_its_own_label(tmp_path, name, write, subjects, n_channels, labels):
    write(tmp_path)
    dataset = detect_dataset(tmp_path)
    assert (dataset.name, dataset.chosen_subjects()) == (name, subjects)
    trials = dataset.load(subjects[0])
    assert [trial.label for trial in trials[: len(labels.split())]] == labels.split()
    for trial in trials:
        assert len(trial.data) == n_channels
        assert "" not in (trial.subject, trial.session, trial.stimulus)
        assert trial.data.mean() == pytest.approx(int(trial.trial), abs=1e-4)
        assert peak(trial.data[-1], trial.sfreq) == pytest.approx((10, 20), rel=1e-5)


def test_deap_targets_and_choices(tmp_path):
    lookalikes.deap(tmp_path, subjects=[1, 2])
    assert [one.label for one in load("deap", tmp_path, target="quadrants")[1:7]] == [
        "LVLA",
        "HVLA",
        "HVLA",
        "LVHA",
        "LVHA",
        "HVHA",
    ]
    assert [one.label for one in load("deap", tmp_path, threshold=4.9)[:3]] == [
        "low",
        "high",
        "high",
    ]
    (happy, sad) = load(
        "deap",
        tmp_path,
        target="tags",
        classes=["happy", "sad"],
        subjects=[2],
        channels=["O2", "FP1"],
    )
    assert (happy.subject, happy.trial, sad.trial, sad.channels) == (
        "02",
        "11",
        "24",
        ("O2", "Fp1"),
    )
    assert sad.baseline.mean() == pytest.approx(124)
    with pytest.raises(GpuemoError, match="no single subject 7"):
        load("deap", tmp_path, subjects=[7])


def test_seed_sessions_follow_dates_and_seed_iv_clips_differ_by_session(tmp_path):
    lookalikes.seed(tmp_path, ["1"])
    assert {(one.session, one.source[-12:-4]) for one in load("seed", tmp_path)} == {
        ("1", "20131027"),
        ("2", "20131030"),
    }
    lookalikes.seed_iv(tmp_path)
    assert len({one.stimulus for one in load("seed_iv", tmp_path / "eeg_raw_data")}) == 72


def test_seed_v(tmp_path):
    sfreq = 4  # a real file, at 1000 Hz, would take 750 MB
    clock = np.arange(3070 * sfreq) // sfreq
    names = ["M1", *map(str.upper, CHANNELS), "M2", "VEO", "HEO"]
    for name in ("1_2_20180810.cnt", "1_3_20180808.cnt"):
        write_neuroscan(tmp_path / name, np.tile(clock, (66, 1)), names, sfreq, 4)
    trials = load("seed_v", tmp_path)
    assert [
        (t.session, t.label, round(t.data.min()), round(t.data.max()))
        for t in (trials[1], trials[-1])
    ] == [
        ("2", "fear", 299, 487),
        ("3", "disgust", 2888, 3065),
    ]
    assert trials[0].channels == CHANNELS


def test_amigos_says_what_it_leaves_out(tmp_path):
    lookalikes.amigos(tmp_path)
    with pytest.warns(GpuemoWarning, match="Left out trial [34]"):
        assert [one.label for one in load("amigos", tmp_path, target="arousal")] == ["high", "low"]


def test_wrong_folders_say_what_was_expected(tmp_path):
    with pytest.raises(GpuemoError, match=r"s01\.dat.*found nothing"):
        load("deap", tmp_path)
    lookalikes.seed_iv(tmp_path)
    with pytest.raises(GpuemoError, match="features, not signals"):
        load("seed_iv", tmp_path / "eeg_feature_smooth")
    with pytest.raises(GpuemoError, match=r"dataset\.path"):
        load("seed", None)


def test_the_python_2_fixture_is_one():
    content = lookalikes.python2_pickle({"a": np.array([-1.5])})
    with pytest.raises(UnicodeDecodeError):
        pickle.loads(content)
    assert pickle.loads(content, encoding="latin1")["a"] == [-1.5]


@pytest.mark.parametrize("protocol", [2, 4, 5])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("length", [3, 300_000])  # the longer is read in place
def test_resaved_pickles(tmp_path, protocol, order, length):
    array = np.arange(2.0 * length).reshape(2, -1).astype(">f4", order=order)
    (tmp_path / "a").write_bytes(pickle.dumps({"data": array}, protocol))
    assert_array_equal(load_arrays(tmp_path / "a")["data"], array)


def test_a_pickle_runs_nothing(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    for content in (
        pickle.dumps({"data": MakesAFolder()}),
        pickle.dumps({"data": np.array([None])}),
        lookalikes.python2_pickle({"data": np.ones(9)})[:-20],
        lookalikes.python2_pickle({"data": np.ones(300_000)})[:-2000],
        b"<html>Please log in</html>",
    ):
        (tmp_path / "s01.dat").write_bytes(content)
        with pytest.raises(GpuemoError, match=r"s01\.dat is not a complete pickle of plain arrays"):
            load("deap", tmp_path)
    assert not (tmp_path / "made").exists()


def test_real_dasps(recordings):
    summary = summarise(Corpus(detect_dataset(recordings / "dasps")))
    assert (len(summary["subjects"]), summary["n_trials"], summary["seconds"]) == (12, 72, [30, 30])


def test_faced(tmp_path):
    pd.to_pickle(
        np.tile(sine(10, 250, 1), (28, 32, 1)) + np.arange(28)[:, None, None],
        tmp_path / "sub007.pkl",
        protocol=4,
    )
    found = DATASETS["faced"](path=tmp_path).load("007")
    assert [found[i].label for i in (0, 11, 12, 15, 16, 27)] == [
        "anger",
        "sadness",
        "neutral",
        "neutral",
        "amusement",
        "tenderness",
    ]
    assert (found[27].data.mean(), found[0].channels[-1], found[0].sfreq) == (
        pytest.approx(27),
        "O2",
        250,
    )


def test_mahnob(tmp_path):
    for number, ratings in ((2, 'feltVlnc="7" feltArsl="2"'), (3, "")):
        (folder := tmp_path / "Sessions" / str(number)).mkdir(parents=True)
        (folder / "session.xml").write_text(
            f'<session {ratings} mediaFile="69.avi"><subject id="1"/></session>'
        )
    signal, codes = (
        np.r_[np.zeros(256), sine(10, 256, 7)],
        np.isin(np.arange(2048), [768, 1792]) * 16,
    )
    signals = [
        edfio.BdfSignal(signal, 256, label=name, physical_dimension="uV") for name in CAPS["deap"]
    ]
    status = edfio.BdfSignal(codes, 256, label="Status", physical_range=(-(2**23), 2**23 - 1))
    edfio.Bdf([*signals, status]).write(tmp_path / "Sessions/2/Part_1_S_Trial1_emotion.bdf")
    (trial,) = DATASETS["mahnob"](path=tmp_path).load("1")
    assert (trial.label, trial.stimulus, trial.onset, trial.data.shape) == (
        "high",
        "69.avi",
        3,
        (32, 1024),
    )
    assert trial.n_baseline == pytest.approx(512, abs=2)


def test_sam40s_ratings_in_excels_old_format(tmp_path):
    import xlwt

    for task in ("Relax", "Arithmetic", "Mirror_image"):
        savemat(
            tmp_path / f"{task}_sub_2_trial2.mat", {"Clean_data": np.tile(sine(seconds=8), (32, 1))}
        )
    sheet = (book := xlwt.Workbook()).add_sheet("scales")
    for row, cells in enumerate([["Subject No."], [2, 1, 1, 1, 8, 5, 1]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(tmp_path / "scales.xls")
    found = DATASETS["sam40"](path=tmp_path, target="stress").load("2")
    assert [(trial.trial, trial.label) for trial in found] == [
        ("arithmetic", "high"),
        ("mirror", "low"),
    ]


def test_sam40s_own_files_are_the_converted_ones(recordings):
    relax = DATASETS["sam40"](path=recordings / "formats/sam40-original").load("1")[0]
    converted = read_recording(recordings / "sam40/s01_relax_1.edf")
    assert relax.channels == tuple(converted.channels)
    assert_allclose(relax.data, converted.data, atol=0.1)
