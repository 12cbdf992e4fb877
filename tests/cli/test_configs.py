"""The YAML files must say what the Python defaults say, and every preset must build."""

import inspect

import hydra
import pytest
from omegaconf import OmegaConf

from gpuemo import api
from gpuemo.cli import _configs, _hydra
from gpuemo.core.describing import describe
from gpuemo.core.paths import shipped
from gpuemo.core.settings import plain
from gpuemo.data import DATASETS, Preprocessing
from gpuemo.evaluation import PROTOCOLS
from gpuemo.evaluation.request import Request, build_dataset, build_protocols
from gpuemo.methods import METHODS
from gpuemo.models import CLASSIFIERS
from gpuemo.pipeline.recipe import Recipe

EXPERIMENTS = sorted(path.stem for path in (shipped("conf") / "experiment").iterdir())


def compose(*overrides):
    with hydra.initialize_config_dir(str(shipped("conf")), version_base="1.3"):
        return OmegaConf.to_container(hydra.compose("config", list(overrides)), resolve=True)


def recipe(config):
    return Recipe.build(**_hydra.pick(config, *_hydra.RECIPE_KEYS))


def test_the_written_files_are_current():
    assert [
        path.name for path, text in _configs.files().items() if path.read_text("utf-8") != text
    ] == []


def test_a_runs_defaults_are_those_of_python():
    config, defaults = compose(), inspect.signature(api.evaluate).parameters
    groups = {"method", "dataset", "protocol", "classifier", "preprocess", "output"}
    assert {key: config[key] for key in defaults.keys() - groups} == {
        key: plain(defaults[key].default) for key in defaults.keys() - groups
    }


@pytest.mark.parametrize("name", METHODS)
def test_methods(name):
    config = compose(f"method={name}")
    assert config["method"] == describe(METHODS[name]())
    assert config["preprocess"] == describe(Preprocessing())
    assert recipe(config).describe() == Recipe.build(name).describe()


@pytest.mark.parametrize("name", CLASSIFIERS)
def test_classifiers(name):
    assert (
        compose(f"classifier={name}")["classifier"]
        == Recipe.build("de", name).describe()["classifier"]
    )


@pytest.mark.parametrize("name", DATASETS)
def test_datasets(name):
    assert compose(f"dataset={name}")["dataset"] == describe(DATASETS[name]())


@pytest.mark.parametrize("name", PROTOCOLS)
def test_protocols(name):
    built = build_protocols(_hydra.protocol_specs(compose(f"protocol={name}")["protocol"]), None)
    assert describe(built[name]) == describe(PROTOCOLS[name]())


def test_a_shared_protocol_setting_goes_to_those_that_take_it():
    specs = _hydra.protocol_specs(
        compose("protocol=[subject_kfold,leave_one_subject_out]", "protocol.k=3")["protocol"]
    )
    assert [spec.get("k") for spec in specs] == [3, None]


@pytest.mark.parametrize("name", [one for one in EXPERIMENTS if "new_people" not in one])
def test_each_papers_preset_has_a_published_figure_and_an_honest_protocol(name):
    config = compose(f"experiment={name}")
    protocols = build_protocols(_hydra.protocol_specs(config["protocol"]), None)
    assert name.startswith(recipe(config).method.name.split("_")[0])
    assert build_dataset(config["dataset"]).path is None
    assert (
        set()
        < {
            one.protocol
            for one in Request.build(
                **_hydra.pick(config, "dataset", "method", "published")
            ).published
        }
        <= set(protocols)
    )
    assert any(
        not one.name.startswith("window") and one.fit_scope == "train" for one in protocols.values()
    )


@pytest.mark.parametrize(("dataset", "n_samples"), [("deap", 8064), ("seed", 37001)])
def test_every_row_of_awrps_table_fits_its_data(dataset, n_samples):
    for n_windows in (8, 18, 32, 50, 72, 98, 128, 162, 200, 242, 288, 338, 2592):
        method = compose(f"experiment=awrp_{dataset}", f"method.n_windows={n_windows}")["method"]
        assert (method["dimension"] - 1) * method["delay"] + 1 < n_samples // n_windows


def test_awrps_table_is_looked_up():
    config = compose("experiment=awrp_deap", "method.n_windows=72")
    assert (
        config["method"]["dimension"],
        config["method"]["delay"],
        config["classifier"]["max_epochs"],
    ) == (3, 21, 48)
    assert (
        compose("experiment=awrp_seed", "method.plot=thresholded")["published"][0]["value"]
        == 0.9573
    )
