"""Each paper's preset from end to end, made small, and each method's defaults on each headset."""

import numpy as np
import pytest
from scipy.io import savemat

import gpuemo
from gpuemo.cli import main
from gpuemo.data import DATASETS
from gpuemo.evaluation import load_run
from tests import lookalikes
from tests.cli.test_configs import EXPERIMENTS
from tests.files import write_recording
from tests.quick import each_method

pytestmark = pytest.mark.slow

AWRP = (
    "dataset.subjects=[1] dataset.channels=[Fp1,O2] method.size=16 "
    "classifier.max_epochs=1 protocol.k=2"
)
RFW = (
    "dataset.channels=[Fp1] preprocess.crop=[0,1] method.window=0.5 method.n_weights=2 "
    "method.n_estimators=3 classifier.max_epochs=1 protocol.trial_kfold.k=2"
)
TOPOLOGY = (
    "dataset.channels=[Fp1,Fp2,O1,O2] method.n_channels=2 method.window=2 "
    "preprocess.crop=[-6,null] classifier.n_estimators=3"
)
SMALL = {
    "awrp_deap": ("DEAP", AWRP),
    "awrp_seed": ("SEED", f"{AWRP} method.n_windows=2592"),
    "mhra_seed_iv": (
        "SEED-IV",
        "dataset.channels=[Fp1,O1,O2] method.window=1 method.n_points=400 method.n_states=5 "
        "method.population=20 method.lasso_runs=2 classifier.n_estimators=3 "
        "protocol.repeats=1 protocol.k=2",
    ),
    "rfw_deap": ("DEAP", RFW),
    "rfw_seed": ("SEED", RFW),
    "spsp_deap": ("DEAP", ""),
    "topology_cross_group": ("groups.csv", TOPOLOGY),
    "topology_seed": ("SEED", f"{TOPOLOGY} dataset.subjects=[1] protocol.k=2"),
}


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    root, rng = tmp_path_factory.mktemp("downloads"), np.random.default_rng(0)

    def session(path, lengths):
        path.parent.mkdir(parents=True, exist_ok=True)
        savemat(
            path,
            {
                f"x_eeg{n}": rng.standard_normal((62, length), np.float32)
                for n, length in enumerate(lengths, start=1)
            },
        )

    (root / "DEAP").mkdir()
    for subject in (1, 2):
        content = lookalikes.deap_content(60) | {
            "data": rng.standard_normal((40, 40, 8064), np.float32)
        }
        savemat(root / "DEAP" / f"s0{subject}.mat", content)
        session(root / "SEED" / f"{subject}_20130101.mat", 10_400 + 200 * np.arange(15))
    session(root / "SEED-IV" / "1" / "1_20160101.mat", [600] * 24)
    lines = ["path,subject,group,label"]
    for subject in range(4):
        for label in ("happy", "sad"):
            write_recording(
                root / f"{subject}{label}.fif",
                rng.normal(size=(4, 2000)),
                ["Fp1", "Fp2", "O1", "O2"],
                250,
            )
            lines.append(f"{subject}{label}.fif,{subject},{'ab'[subject % 2]},{label}")
    (root / "groups.csv").write_text("\n".join(lines))
    return root


@pytest.mark.xdist_group("umap")
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_preset_runs_its_papers_protocol_and_an_honest_one(name, downloads, tmp_path, capsys):
    folder, small = SMALL[name]
    assert (
        main(
            [
                "evaluate",
                f"experiment={name}",
                f"dataset.path={downloads / folder}",
                f"output={tmp_path}",
                *small.split(),
            ]
        )
        == 0
    )
    run = load_run(tmp_path)
    assert run.headline["leaks"] == []
    assert bool(run.results["evaluations"][0]["leaks"]) == (name != "spsp_deap")
    assert "published" in capsys.readouterr().out


@each_method
@pytest.mark.parametrize(("n_channels", "sfreq"), [(4, 256), (14, 128), (64, 160)])
def test_the_defaults_run_on_any_headset(name, n_channels, sfreq):
    dataset = DATASETS["synthetic"](
        n_channels=n_channels, sfreq=sfreq, n_subjects=2, clips_per_class=1, duration=5
    )
    predictions = gpuemo.train(name, dataset).predict(dataset.load("03")[0])
    np.testing.assert_allclose(predictions.p_calm + predictions.p_tense, 1)
