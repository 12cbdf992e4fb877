"""The HTML pages: each one file, with its pictures inside and no script."""

import base64
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml
from matplotlib.figure import Figure

from gpuemo.core.errors import GpuemoError
from gpuemo.evaluation import Comparison, Run
from gpuemo.evaluation.comparison import compare_runs, named_runs
from gpuemo.evaluation.ranking import ranking
from gpuemo.evaluation.verdict import audit_in_a_word, is_above_chance
from gpuemo.report import figures, tables
from gpuemo.report.drawing import plot_exhibit
from gpuemo.report.style import as_png
from gpuemo.store.files import staged, write_json
from gpuemo.store.tables import write_csv

COMPARISON = "comparison.json"


def _data_uri(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(as_png(figure)).decode()


def _render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("gpuemo.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_uri"] = _data_uri
    environment.filters["yaml"] = lambda value: yaml.safe_dump(
        value, sort_keys=False, allow_unicode=True
    )
    environment.globals.update(figures=figures, tables=tables, plot_exhibit=plot_exhibit)
    return environment.get_template(template).render(values)


def run_page(run: Run) -> str:
    is_sound = audit_in_a_word(run.headline) == "none" and is_above_chance(run.headline)
    return _render("run.html", run=run, results=run.results, is_sound=is_sound)


def save_comparison(comparison: Comparison, folder: Path, overwrite: bool) -> None:
    content = {
        "metric": comparison.metric,
        "level": comparison.level,
        "scores": json.loads(comparison.scores.to_json()),
        "pairs": json.loads(comparison.pairs.to_json(orient="records")),
        "overall": comparison.overall,
    }
    with staged(folder, overwrite, COMPARISON) as draft:
        _write_ranking(comparison.runs, draft, comparison)
        write_csv(comparison.scores.rename_axis("subject").reset_index(), draft / "scores.csv")
        write_csv(comparison.pairs, draft / "pairs.csv")
        write_json(draft / COMPARISON, content)


def save_sweep(folder: Path) -> pd.DataFrame:
    """Put the table of a sweep's runs and their page beside them."""
    runs = named_runs([folder])
    try:
        return _write_ranking(runs, folder, compare_runs(runs.values()))
    except GpuemoError as error:  # a sweep over data or protocols still gets its table
        return _write_ranking(runs, folder, None, str(error))


def _write_ranking(
    runs: Mapping[str, Run], folder: Path, comparison: Comparison | None, reason: str = ""
) -> pd.DataFrame:
    table = ranking(runs)
    ranked = {name: runs[name] for name in table.run}
    page = _render(
        "comparison.html", runs=ranked, ranking=table, comparison=comparison, reason=reason
    )
    with staged(folder / "comparison.html", True) as draft:
        draft.write_text(page, encoding="utf-8")
    with staged(folder / "runs.csv", True) as draft:
        write_csv(table, draft)
    return table
