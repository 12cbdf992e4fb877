"""`de` on unseen people as one would write it without gpuemo: no checks, baselines or report."""

import sys
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from scipy.signal import butter, sosfiltfilt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

manifest = Path(sys.argv[1])
bands = ((4, 8), (8, 13), (13, 30), (30, 45))
filters = [butter(4, band, "bandpass", fs=128, output="sos") for band in bands]
X, y, people = [], [], []
for row in pd.read_csv(manifest).itertuples():
    data = mne.io.read_raw_edf(manifest.parent / row.path, verbose="error").get_data()
    windows = data[:, : data.shape[1] // 512 * 512].reshape(len(data), -1, 512).swapaxes(0, 1)
    X.extend(np.hstack([np.log(sosfiltfilt(sos, windows).var(axis=-1)) for sos in filters]))
    y += [row.label] * len(windows)
    people += [row.subject] * len(windows)
model = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
print(cross_val_score(model, np.array(X), y, groups=people, cv=GroupKFold(4)).mean())
