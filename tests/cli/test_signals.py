"""A run that is stopped while a network trains says so, and fails."""

import signal
import subprocess
import sys
import time

import pytest

from tests.commands import TINY, start

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

SCRIPT = """
import signal, numpy as np
from gpuemo.models import CNN, networks
signal.signal(signal.SIGTERM, {handler})
step = networks.Network.{moment}
networks.Network.{moment} = lambda *given: (signal.raise_signal(signal.SIGTERM), step(*given))[1]
print(CNN(max_epochs=2).fit(np.eye(4), [0, 1] * 2).n_epochs_)
"""


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGINT, 130)])
def test_the_command_stops_with_a_message_and_the_signals_status(tmp_path, number, status):
    network = ["classifier=cnn", "classifier.max_epochs=100000", "classifier.logger=csv"]
    process = start(
        "train",
        *TINY,
        *network,
        "output=model",
        cwd=tmp_path,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    )
    while not any(tmp_path.rglob("metrics.csv")):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    process.send_signal(number)
    printed, _ = process.communicate(timeout=120)
    assert (process.returncode, "Stopped." in printed) == (status, True), printed
    assert not (tmp_path / "model").exists()


@pytest.mark.parametrize(
    ("handler", "moment", "outcome"),
    [
        ("signal.SIG_DFL", "on_fit_start", (-signal.SIGTERM, "")),
        ("signal.SIG_DFL", "on_train_epoch_start", (-signal.SIGTERM, "")),
        ("lambda *_: None", "on_train_epoch_start", (0, "2\n")),  # as submitit has it
    ],
)
def test_a_program_keeps_its_own_answer_to_sigterm(handler, moment, outcome):
    script = SCRIPT.format(handler=handler, moment=moment)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == outcome, done.stderr
