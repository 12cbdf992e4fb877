import numpy as np
import pytest
from scipy.io import savemat

from tests import lookalikes
from tests.files import write_recording


@pytest.fixture(scope="session")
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
    (root / "manifest.csv").write_text("\n".join(lines))
    write_recording(
        root / "recording.edf", rng.normal(size=(4, 2000)), ["Fp1", "Fp2", "O1", "O2"], 250
    )
    return root
