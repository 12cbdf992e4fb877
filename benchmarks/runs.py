"""Whole commands on SAM 40, beside an earlier commit's: python -m benchmarks.runs DATA/sam40

Each is `gpuemo evaluate protocol=subject_kfold protocol.k=4 cache=false`, from the start of the
process to its end, after a small run has compiled the kernels.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.releases import FIRST_RELEASE, ROOT, exported, importing_from
from benchmarks.stages import STAGES
from benchmarks.tables import print_header, print_row


class Command(NamedTuple):
    overrides: str
    target: float
    repeats: int = 1
    is_cached: bool = False
    #: Overrides that only today's code takes.
    today: str = ""


#: For the networks, to keep the benchmark short.
EIGHT_PEOPLE = "dataset.subjects=[1,2,3,4,5,6,7,8]"
#: The networks' settings are pinned, so that both sides do the same work. rqa has each side's own.
COMMANDS = {
    "de": Command("method=de", 2, 3),
    "de, from a full cache": Command("method=de", 3, 3, is_cached=True),
    "rqa": Command("method=rqa", 2, 3),
    "mhra": Command("method=mhra", 2),
    "awrp": Command(
        "method=awrp method.window=15 method.n_windows=72 method.size=64 method.scale=true "
        "preprocess.bandpass=[4,30] classifier.max_epochs=6 classifier.stack_channels=false "
        + EIGHT_PEOPLE,
        1.4,
    ),
    # With a patience of four, both sides train for exactly five epochs.
    "rfw_4dcrnn": Command(
        f"method=rfw_4dcrnn preprocess.reference=false classifier.max_epochs=5 {EIGHT_PEOPLE}",
        1.4,
        today="classifier.epoch_steps=1",
    ),
}
WARM_UP = "dataset.subjects=[1,2] dataset.channels=[Fp1,O1] protocol.k=2 preprocess.crop=[0,15]"
SAME_BASELINES = "baselines=[majority,stimulus,de]"


def timed(arguments, tree=ROOT):
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=tree,
        env=importing_from(tree),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began, done.stdout.splitlines()[-1]


def measure(command, manifest, earlier, scratch):
    """The median seconds then and now, and each stage's share of the last run."""

    def evaluate(tree, *extra):
        is_today = tree == ROOT
        settings = [
            *("dataset=manifest", f"dataset.path={manifest}", "protocol=subject_kfold"),
            *("protocol.k=4", f"output={scratch}/run", "overwrite=true"),
            f"cache={scratch}/{tree.name}" if command.is_cached else "cache=false",
            *command.overrides.split(),
            *[SAME_BASELINES, *command.today.split()] * is_today,
        ]
        module = "benchmarks.stages" if is_today else "gpuemo"
        return timed(["-m", module, "evaluate", *settings, *extra], tree)

    for tree in (earlier, ROOT):
        evaluate(tree, *([] if command.is_cached else WARM_UP.split()))
    turns = [(evaluate(earlier), evaluate(ROOT)) for _ in range(command.repeats)]
    before, after = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    total, line = turns[-1][1]
    shares = [seconds / total for seconds in json.loads(line).values()]
    return before, after, [1 - sum(shares), *shares]


if __name__ == "__main__":
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path)
    options.add_argument("--against", default=FIRST_RELEASE)
    options.add_argument("--commands", nargs="+", default=list(COMMANDS), choices=COMMANDS)
    given = options.parse_args()
    manifest = given.data.resolve() / "manifest.csv"
    print_header(["run", given.against, "now", "speed-up", "target", "start", *STAGES])
    for name in given.commands:
        with tempfile.TemporaryDirectory() as scratch:
            command = COMMANDS[name]
            before, after, shares = measure(command, manifest, exported(given.against), scratch)
        times = f"{before:.1f} s", f"{after:.1f} s", f"{before / after:.1f}×", f"{command.target}×"
        print_row([name, *times, *(f"{100 * share:.0f} %" for share in shares)])
    plain = [timed(["-m", "benchmarks.plain_script", manifest])[0] for _ in range(3)]
    print(f"\nThe plain script takes {statistics.median(plain):.1f} s.")
