"""Small copies of the public data sets' layouts, with their traps.

Each trial is a 10 Hz sine of 20 µV on an offset that is the trial's number.
"""

import pickle
import struct

import h5py
import numpy as np
from scipy.io import savemat

from tests.signals import sine


def trial(number, n_channels, sfreq, seconds):
    return np.tile(number + sine(10, sfreq, seconds), (n_channels, 1))


def cells(items):
    array = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        array[0, index] = item
    return array


def python2_pickle(arrays):
    """As Python 2 wrote it: the old module names, and the numbers as a BINSTRING."""

    def text(content):
        return pickle.BINSTRING + struct.pack("<i", len(content)) + content

    def array(values):
        shape = b"(" + b"".join(pickle.BININT + struct.pack("<i", n) for n in values.shape) + b"t"
        dtype = (
            b"cnumpy\ndtype\n"
            + text(b"f8")
            + b"K\x00K\x01\x87R(K\x03"
            + text(b"<")
            + b"NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb"
        )
        start = (
            b"cnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85"
            + text(b"b")
            + b"\x87R"
        )
        return (
            start
            + b"(K\x01"
            + shape
            + dtype
            + b"\x89"
            + text(values.astype("<f8").tobytes())
            + b"tb"
        )

    return (
        b"\x80\x02}("
        + b"".join(text(key.encode()) + array(value) for key, value in arrays.items())
        + b"u."
    )


def deap_content(seconds=1, n_clips=40):
    data = np.array([trial(clip, 40, 128, 3 + seconds) for clip in range(1, n_clips + 1)])
    data[:, 32:] *= 1e3  # the sensors that are not EEG
    data[..., :384] += 100  # the baseline
    ratings = [
        [(4.7, 5.0, 5.1, 9)[clip % 4], (1, 8)[clip // 4 % 2], 5, 5] for clip in range(n_clips)
    ]
    return {"data": data, "labels": np.array(ratings)}


def deap(root, suffix=".dat", subjects=(1, 2, 10), **sizes):
    folder = root / "data_preprocessed"
    folder.mkdir()
    for junk in (".DS_Store", "._s01.dat"):
        (folder / junk).write_bytes(b"junk")
    for subject in subjects:
        path = folder / f"s{subject:02d}{suffix}"
        savemat(path, deap_content(**sizes)) if suffix == ".mat" else path.write_bytes(
            python2_pickle(deap_content(**sizes))
        )


def _session(path, n_trials, prefix="eeg"):
    path.parent.mkdir(parents=True, exist_ok=True)
    in_text_order = sorted(range(1, n_trials + 1), key=str)
    savemat(
        path, {f"djc_{prefix}{n}": trial(n, 62, 200, 1).astype(np.float32) for n in in_text_order}
    )


def seed(root, names=("1", "2", "10")):
    for name in names:
        for date in ("20131030", "20131027"):
            _session(root / "SEED_EEG" / "Preprocessed_EEG" / f"{name}_{date}.mat", 15)
    savemat(
        root / "SEED_EEG" / "Preprocessed_EEG" / "label.mat",
        {"label": [[1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1]]},
    )
    _session(root / "SEED_EEG" / "ExtractedFeatures_1s" / f"{names[0]}_20131027.mat", 1, "de_LDS")


def seed_iv(root):
    for session in "123":
        _session(root / "eeg_raw_data" / session / "1_20160518.mat", 24)
        _session(root / "eeg_feature_smooth" / session / "1_20160518.mat", 1, "de_LDS")


def dreamer(root):
    eeg = {
        "baseline": cells([trial(100, 14, 128, 1).T] * 3).T,
        "stimuli": cells([trial(n, 14, 128, n).T for n in (1, 2, 3)]).T,
    }
    scores = {
        "ScoreValence": [[2], [3], [4]],
        "ScoreArousal": [[5], [5], [1]],
        "ScoreDominance": [[1], [1], [1]],
    }
    savemat(
        root / "DREAMER.mat", {"DREAMER": {"Data": cells([{"Age": "22", "EEG": eeg} | scores] * 2)}}
    )


def amigos(root):
    signals = [
        trial(1, 17, 128, 6).T,
        trial(2, 17, 128, 7).T,
        trial(3, 17, 128, 6).T * np.nan,
        np.empty((0, 0)),
    ]
    ratings = [[[9, 1] + [0] * 10], [[1, 9] + [0] * 10], [[1] * 12], np.empty((0, 0))]
    (root / "Data_Preprocessed_P01").mkdir()
    content = {
        "joined_data": cells(signals),
        "labels_selfassessment": cells([np.array(one) for one in ratings]),
    }
    savemat(root / "Data_Preprocessed_P01" / "Data_Preprocessed_P01.mat", content)


def dasps(root):
    with h5py.File(root / "S01.mat", "w", userblock_size=512) as file:
        file["data"] = [trial(1 + index // 2, 14, 128, 1).T for index in range(4)]
        file["labels"] = [[1, 1, 1, 1], [8, 8, 5, 5]]
    with (root / "S01.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
