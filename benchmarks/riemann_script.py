"""`covariance` on DEAP's unseen people, as one would write it with SciPy and pyRiemann.

It uses every core, and has no checks, baselines or report. Its second argument is a run's
predictions.csv, from which it takes the folds.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

BANDS = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 45))


def person(path):
    content = pickle.loads(path.read_bytes(), encoding="latin1")
    signals, vectors = content["data"][:, :32, 384:], []
    for band in BANDS:
        filtered = sosfiltfilt(butter(4, band, "bandpass", fs=128, output="sos"), signals)
        windows = filtered.reshape(40, 32, -1, 512).swapaxes(1, 2).reshape(-1, 32, 512)
        windows -= windows.mean(axis=-1, keepdims=True)
        matrices = windows @ windows.swapaxes(1, 2) / 512
        level = np.trace(matrices, axis1=1, axis2=2)[:, None, None] / 32
        vectors.append(TangentSpace().fit_transform(0.98 * matrices + 0.02 * level * np.eye(32)))
    return np.hstack(vectors).astype(np.float32), np.repeat(content["labels"][:, 0] > 5, 15)


if __name__ == "__main__":
    folds = pd.read_csv(sys.argv[2], dtype={"subject": str}).groupby("subject").fold.first()
    people = Parallel(-1)(delayed(person)(Path(sys.argv[1], f"s{one}.dat")) for one in folds.index)
    X, y = (np.concatenate(parts) for parts in zip(*people, strict=True))
    model = LogisticRegression(C=0.01, class_weight="balanced", max_iter=1000)
    split = PredefinedSplit(np.repeat(folds, 600))
    guesses = cross_val_predict(make_pipeline(StandardScaler(), model), X, y, cv=split)
    print(balanced_accuracy_score(y, guesses))
