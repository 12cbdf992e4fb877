"""Run folders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import pandas as pd
import yaml

from gpuemo.core.declaring import takes
from gpuemo.core.errors import GpuemoError
from gpuemo.core.exhibits import Exhibit
from gpuemo.core.typing import Json
from gpuemo.store.files import read_versioned, staged, write_json
from gpuemo.store.tables import read_csv, write_csv

FORMAT_VERSION = 1
RESULTS, PREDICTIONS, REPORT, CONFIG = (
    "results.json",
    "predictions.csv",
    "report.html",
    "config.yaml",
)
_TEXT_COLUMNS = (
    *(
        "protocol",
        "subject",
        "session",
        "trial",
        "stimulus",
        "group",
        "channel",
        "label",
        "predicted",
    ),
)


@dataclass(frozen=True, eq=False)
class Run:
    """An evaluation, as `gpuemo.evaluate` and `load_run` return it.

    Attributes
    ----------
    results : dict
        The contents of results.json: the verdict, the scores, the audit and the settings.
    predictions : pandas.DataFrame
        A row for each test window, with its label and a probability for each class.
    exhibits : list
        The method's explanations. A run folder has them only as pictures, in its report.
    folder : pathlib.Path or None
        Where it was saved.
    """

    results: Json
    predictions: pd.DataFrame
    exhibits: Sequence[Exhibit] = ()
    folder: Path | None = None

    @property
    def headline(self) -> Json:
        """The first evaluation without leaks, or the first of all if each has some."""
        evaluations = self.results["evaluations"]
        return next((one for one in evaluations if not one["leaks"]), evaluations[0])


def save_run(run: Run, report: str, folder: Path, overwrite: bool) -> Run:
    with staged(folder, overwrite, RESULTS) as draft:
        write_json(draft / RESULTS, run.results)
        write_csv(run.predictions, draft / PREDICTIONS)
        config = yaml.safe_dump(run.results["config"], sort_keys=False, allow_unicode=True)
        (draft / CONFIG).write_text(config, encoding="utf-8")
        (draft / REPORT).write_text(report, encoding="utf-8")
    return replace(run, folder=folder)


@takes(folder="A folder that `gpuemo evaluate` wrote, in this release or an earlier one.")
def load_run(folder: str | PathLike[str]) -> Run:
    """Open a run folder.

    Returns
    -------
    Run
        Its results and predictions.

    Examples
    --------
    >>> import gpuemo, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = gpuemo.evaluate("de", baselines=[], cache=False, output=folder)
    ...     load_run(folder).results["classes"]
    ['calm', 'tense']
    """
    folder = Path(folder)
    results = read_versioned(folder / RESULTS, "run folder", FORMAT_VERSION)
    try:
        return Run(results, read_csv(folder / PREDICTIONS, _TEXT_COLUMNS), folder=folder)
    except (OSError, ValueError, KeyError) as error:
        raise GpuemoError(f"{folder / PREDICTIONS} cannot be read: {error}") from error
