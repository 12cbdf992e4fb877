"""Which windows a run keeps."""

import pytest

import gpuemo
from gpuemo import GpuemoError, GpuemoWarning
from gpuemo.data import DATASETS, from_trials


def test_windows_with_artefacts_are_dropped_and_counted():
    trials = [
        t for s in ("01", "02") for t in DATASETS["synthetic"](n_channels=2, duration=8).load(s)
    ]
    trials[0].data[0, 100] += 5000
    trials[1].data[1, 512:] = 0
    dataset, limits = from_trials(trials), {"reject": 1000, "flat": 1}
    run = gpuemo.evaluate("de", dataset, "subject_kfold", preprocess=limits)
    assert "Dropped 1 of 16 calm, 1 of 16 tense windows as artefacts." in run.results["notes"]
    assert run.predictions.query("subject == '01' and trial < '3'").start.tolist() == [4, 0]
    with pytest.warns(GpuemoWarning, match="Dropped 1 of 2"):
        assert gpuemo.train("de", dataset, preprocess=limits).predict(trials[0]).start.tolist() == [
            4
        ]
    with pytest.raises(GpuemoError, match="a whole class"):
        gpuemo.evaluate("de", dataset, preprocess={"reject": 1})
