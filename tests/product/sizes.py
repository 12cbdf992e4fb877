"""Overrides that make a run small, and the data that each preset takes."""

AWRP = (
    "dataset.subjects=[1] dataset.channels=[Fp1,O2] method.size=16 "
    "classifier.max_epochs=1 protocol.k=2"
)
RFW = (
    "dataset.channels=[Fp1] preprocess.crop=[0,1] method.window=0.5 method.n_weights=2 "
    "method.n_estimators=3 classifier.max_epochs=1 classifier.epoch_steps=1 "
    "protocol.trial_kfold.k=2 baselines=[majority]"
)
TOPOLOGY = (
    "dataset.channels=[Fp1,Fp2,O1,O2] method.n_channels=2 method.window=2 "
    "preprocess.crop=[-6,null] classifier.n_estimators=3"
)
PRESETS = {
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
    "topology_cross_group": ("manifest.csv", TOPOLOGY),
    "topology_seed": ("SEED", f"{TOPOLOGY} dataset.subjects=[1] protocol.k=2"),
}
METHODS = {
    "method=awrp": "method.size=16 classifier.max_epochs=1",
    "search=awrp": "method.size=16 classifier.max_epochs=1 hydra.sweeper.n_trials=2",
    "method=mhra": "method.n_points=300 method.population=20 classifier.n_estimators=3",
    "experiment=mhra_new_people": "method.n_points=300 method.population=20 method.n_maps=2",
    "method=rfw_4dcrnn": "method.n_weights=1 classifier.max_epochs=1 classifier.epoch_steps=1",
}
SYNTHETIC = "dataset.n_subjects=3 dataset.n_channels=2 dataset.duration=9 protocol.k=2"


def shrink(arguments):
    if arguments[0] == "live":
        return [*arguments, "realtime=false"]
    if arguments[0] != "evaluate":
        return arguments
    chosen = dict(argument.split("=", 1) for argument in arguments if "=" in argument)
    extra = [METHODS.get(argument, "") for argument in arguments]
    if chosen.get("experiment") in PRESETS:
        extra.append(PRESETS[chosen["experiment"]][1])
    elif "dataset" not in chosen:
        extra.append(SYNTHETIC.replace(" protocol.k=2", "") if "protocol" in chosen else SYNTHETIC)
    return arguments + " ".join(extra).split()
