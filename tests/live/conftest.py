import json
import subprocess
import sys
import uuid
from contextlib import ExitStack

import numpy as np
import pytest

import gpuemo
from gpuemo.core.paths import PACKAGE
from gpuemo.data import DATASETS
from gpuemo.live.liblsl import THIS_MACHINE
from tests.files import write_recording

PEOPLE = {"name": "synthetic", "n_channels": 3, "duration": 12, "signature": 0.3}


@pytest.fixture(scope="session")
def desk(tmp_path_factory):
    """Two models, and a newcomer who is calm, tense, calm and tense, for 12 s each."""
    folder = tmp_path_factory.mktemp("live")
    gpuemo.train("de", PEOPLE, output=folder / "plain")
    gpuemo.train("covariance", PEOPLE, normalize="subject", output=folder / "centred")
    trials = DATASETS["synthetic"](n_channels=3, duration=12, signature=0.3).load("07")[:4]
    signal = np.hstack([trial.data for trial in trials])
    write_recording(folder / "newcomer.fif", signal, list(trials[0].channels), 128)
    return folder


@pytest.fixture(autouse=True)
def _in_an_empty_folder_and_on_this_machine(tmp_path, monkeypatch, lsl_settings):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LSLAPICFG", str(lsl_settings))


@pytest.fixture(scope="session")
def lsl_settings(tmp_path_factory):
    """With a session of their own, so that no other stream of this machine is seen."""
    file = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    file.write_text(f"{THIS_MACHINE}SessionID = {uuid.uuid4().hex}\n[log]\nlevel = -3\n")
    return file


@pytest.fixture
def sender(desk, tmp_path):
    pytest.importorskip("mne_lsl")
    with ExitStack() as stack:

        def start(file=desk / "newcomer.fif", **settings):
            given = json.dumps({"name": "Cap", "table": str(tmp_path / "live.csv")} | settings)
            command = [sys.executable, "-m", "tests.live.sender", str(file), given]
            process = subprocess.Popen(command, cwd=PACKAGE.parent, stdout=subprocess.PIPE)
            stack.enter_context(process)
            stack.callback(process.kill)
            assert process.stdout.readline().strip() == b"ready"
            return process

        yield start
