"""Run a gpuemo command, and then print the seconds in each stage as a line of JSON."""

import gc
import json
import sys
import time
from functools import wraps

STAGES = {
    "read": ["Corpus"],
    "encode": ["encode"],
    "fit": ["predict_all"],
    "score": ["prepare", "assess"],
    "report": ["fits_to_explain", "explain", "_save"],
}

if __name__ == "__main__":
    gc.set_threshold(200_000, 20, 100)  # as the command does, before it imports anything
    from gpuemo import api, cli
    from gpuemo.evaluation import experiment

    seconds = dict.fromkeys(STAGES, 0.0)

    def clocked(function, stage):
        @wraps(function, updated=())
        def call(*arguments, **keywords):
            began = time.perf_counter()
            result = function(*arguments, **keywords)
            seconds[stage] += time.perf_counter() - began
            return result

        return call

    for stage, names in STAGES.items():
        for name in names:
            module = api if name == "_save" else experiment
            setattr(module, name, clocked(getattr(module, name), stage))
    status = cli.command()
    print(json.dumps(seconds))
    sys.exit(status)
