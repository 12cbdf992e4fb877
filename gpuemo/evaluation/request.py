"""What the user asked a run to do, checked and made into objects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from gpuemo.core.describing import title_of, unique
from gpuemo.core.errors import GpuemoError, check_choice, check_integer, notify
from gpuemo.core.settings import build, build_named, plain
from gpuemo.core.typing import Json
from gpuemo.data import DATASETS, Dataset, Preprocessing, from_epochs
from gpuemo.data.datasets.from_mne import is_mne
from gpuemo.evaluation.baselines import DEFAULT_BASELINES, GUESSES
from gpuemo.evaluation.controls import checked_names
from gpuemo.evaluation.design import SPLITS
from gpuemo.evaluation.own_splitter import Splitter
from gpuemo.evaluation.protocols import PROTOCOLS
from gpuemo.evaluation.splitting import Protocol
from gpuemo.methods import METHODS
from gpuemo.pipeline.recipe import Recipe, build_preprocessing


@dataclass(frozen=True, kw_only=True)
class Published:
    """A paper's figure, to show beside the run's own."""

    protocol: str
    value: float
    #: A key of the scores per window.
    metric: str = "accuracy"
    source: str = ""


@dataclass(frozen=True, eq=False)
class Request:
    dataset: Dataset
    recipe: Recipe
    #: By title. A protocol that chooses another takes that one's name.
    protocols: Mapping[str, Protocol]
    #: By title. A guess that uses no EEG has no recipe.
    baselines: Mapping[str, Recipe | None]
    split: str
    permutations: int
    published: list[Published]
    tags: Json
    #: The baselines' settings, as the run's config records them.
    described_baselines: list[Any]
    #: For the baselines and the controls: without the method's own steps.
    plain_preprocess: Preprocessing
    controls: list[str]

    @classmethod
    def build(
        cls,
        dataset: Any,
        protocol: Any = "auto",
        baselines: Sequence[Any] = DEFAULT_BASELINES,
        baseline_preprocess: Preprocessing | Mapping[str, Any] | None = None,
        fit_scope: Literal["train", "all"] | None = None,
        permutations: int = 0,
        split: str = "all",
        published: Sequence[Mapping[str, Any]] | None = None,
        tags: Mapping[str, Any] | None = None,
        controls: Sequence[str] = (),
        **of_recipe: Any,
    ) -> "Request":
        """From the keywords of `gpuemo.evaluate`."""
        check_choice("split", split, SPLITS)
        if not isinstance(baselines, list | tuple):
            raise GpuemoError(f"baselines must be a list, such as [de]; got {baselines!r}.")
        if not isinstance(tags, Mapping | None):
            raise GpuemoError(f"tags must be a mapping; got {tags!r}.")
        recipe = Recipe.build(**of_recipe)
        if recipe.calibration_labels and recipe.normalize != "calibration":
            raise GpuemoError("To be scored, calibration_labels needs normalize=calibration.")
        steps = recipe.preprocess
        if baseline_preprocess is not None:
            steps = build_preprocessing(baseline_preprocess)
        rivals, described = _baselines(recipe, baselines, steps)
        known = [figure for figure in published or () if figure.get("value") is not None]
        return cls(
            build_dataset(dataset),
            recipe,
            build_protocols(protocol, fit_scope),
            rivals,
            split,
            check_integer("permutations", permutations, 0, 100_000),
            [build(Published, figure, "published") for figure in known],
            {str(key): _as_tag(value) for key, value in (tags or {}).items()},
            described,
            steps,
            checked_names(controls),
        )


def build_dataset(dataset: Any) -> Dataset:
    if is_mne(dataset):
        return from_epochs(dataset)
    if not isinstance(dataset, Dataset | str | Mapping):
        raise GpuemoError(
            f"A data set is a name, a mapping or MNE Epochs; got {type(dataset).__name__}. For "
            "arrays or trials, use gpuemo.data.from_arrays or from_trials."
        )
    return dataset if isinstance(dataset, Dataset) else build_named(DATASETS, dataset, "dataset")


def build_protocols(given: Any, fit_scope: Literal["train", "all"] | None) -> dict[str, Protocol]:
    """By title: a mapping's own `title`, or the name, numbered where one is used twice."""
    check_choice("fit_scope", fit_scope, (None, "train", "all"))
    protocols: dict[str, Protocol] = {}
    for spec in given if isinstance(given, list | tuple) else [given]:
        settings = dict(spec) if isinstance(spec, Mapping) else {}
        title = settings.pop("title", None)
        protocol = _protocol(settings or spec)
        title = unique(title or title_of(protocol), protocols)
        if fit_scope == "train" and protocol.fit_scope == "all":
            notify(f"fit_scope=train replaces the fit_scope=all of {title}.")
        protocols[title] = protocol if fit_scope is None else replace(protocol, fit_scope=fit_scope)
    if not protocols:
        raise GpuemoError("Give at least one protocol.")
    return protocols


def _protocol(spec: Any) -> Protocol:
    if isinstance(spec, Protocol):
        return spec
    if isinstance(spec, str) or (isinstance(spec, Mapping) and "splitter" not in spec):
        return build_named(PROTOCOLS, spec, "protocol")
    values = spec if isinstance(spec, Mapping) else {"splitter": spec}
    splitter = values["splitter"]
    if isinstance(splitter, str | type) or not hasattr(splitter, "split"):
        raise GpuemoError(
            f"A protocol is a name, or a splitter such as GroupKFold(4); got {splitter!r:.80}."
        )
    return build(Splitter, values, "protocol")


def _baselines(
    recipe: Recipe, specs: Sequence[Any], steps: Preprocessing
) -> tuple[dict[str, Recipe | None], list[Any]]:
    """Their recipes, and their descriptions. No method is its own baseline."""
    recipes: dict[str, Recipe | None] = {}
    described: list[Any] = []
    for spec in specs:
        if not isinstance(spec, str):
            rival = recipe.beside(spec, steps)
            title = unique(rival.title, {*recipes, *GUESSES})
            recipes[title] = rival = replace(rival, title=title)
            described.append(rival.describe_beside())
            continue
        check_choice("A baseline", spec, [*GUESSES, *METHODS])
        described.append(spec)
        if spec in GUESSES:
            recipes[spec] = None
        elif METHODS[spec] is not type(recipe.method) and spec not in described[:-1]:
            title = unique(spec, recipes)
            recipes[title] = replace(recipe.beside(spec, steps), title=title)
    return recipes, described


def _as_tag(value: Any) -> Any:
    simple = plain(value)
    return simple if isinstance(simple, str | int | float | None) else str(simple)
