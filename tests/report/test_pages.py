import csv
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from pandas.testing import assert_frame_equal

import gpuemo
from gpuemo.data import DATASETS, from_trials
from gpuemo.evaluation import compare_runs, load_run
from gpuemo.report import plot_confusion
from gpuemo.report.pages import run_page, save_comparison
from tests.quick import TINY, each_method, recipe

HOSTILE = {"calm": "<script>alert(1)</script>", "tense": "=SUM(A1) $\\bad{$"}
EXHIBITS = {
    "awrp": ["Recurrence images", "Image entropy", "Training"],
    "covariance": ["Channel pairs"],
    "joint_recurrence": ["Channel pairs"],
    "fusion": ["covariance: Channel pairs", "joint_recurrence: Channel pairs"],
    "de": ["Leading features"],
    "mhra": ["Fractals", "Leading features", "Features kept"],
    "rfw_4dcrnn": ["t-SNE of the windows", "Accuracy against W", "Training"],
    "rqa": ["Leading features"],
    "spsp": ["Symbol templates"],
    "topology": ["Trajectories", "Accuracy of each feature", "Channel gain", "Scalp maps"],
}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@each_method
def test_the_page_opens_with_the_verdict_and_holds_its_pictures(name):
    run = gpuemo.evaluate(
        dataset=TINY | {"n_channels": 4}, protocol="subject_kfold", **recipe(name)
    )
    page = Page(run_page(run))
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert {"Confusion", "Subjects", "ROC", *EXHIBITS[name]} <= {image["alt"] for image in images}
    assert all(image["src"].startswith("data:image/png") for image in images)
    assert (
        page.text.index("Synthetic data")
        < page.text.index(run.results["verdict"])
        < page.text.index("per window")
    )


def test_labels_stay_text(tmp_path):
    source = DATASETS["synthetic"](n_channels=2, duration=8)
    trials = [
        replace(t, label=HOSTILE[t.label], subject=f"@{t.subject}<b>")
        for s in ("01", "02")
        for t in source.load(s)
    ]
    run = gpuemo.evaluate("de", from_trials(trials), "subject_kfold", output=tmp_path / "run")
    save_comparison(compare_runs([run, tmp_path / "run"]), tmp_path / "both", False)
    for file in tmp_path.glob("*/*.html"):
        page = Page(file.read_text())
        assert "script" not in dict(page.tags)
        assert HOSTILE["calm"] in page.text
    for file in tmp_path.glob("*/*.csv"):
        assert not [
            cell
            for row in csv.reader(file.read_text().splitlines())
            for cell in row
            if cell.startswith(("=", "@"))
        ]
    assert_frame_equal(load_run(tmp_path / "run").predictions, run.predictions)


def test_the_confusion_plot_shows_the_counts():
    run = gpuemo.evaluate("de", TINY, "subject_kfold")
    shown = [int(text.get_text()) for text in plot_confusion(run).axes[0].texts]
    counts = run.predictions.groupby(["label", "predicted"]).size()
    assert shown == [
        counts.get((true, guess), 0) for true in ("calm", "tense") for guess in ("calm", "tense")
    ]
    with pytest.raises(gpuemo.GpuemoError, match="subject_kfold"):
        plot_confusion(run, "trial_kfold")


def exhibits(name, **changes):
    """With a model for each person, whose first fold has only the first of them."""
    settings, dataset = recipe(name), TINY | {"n_channels": 4}
    settings["classifier"] = changes.get("classifier", settings["classifier"])
    run = gpuemo.evaluate(dataset=dataset, protocol="trial_kfold", baselines=[], **settings)
    return {exhibit.title: exhibit for exhibit in run.exhibits}


def test_exhibits_span_everyone_and_what_the_papers_show():
    _, people = exhibits("rfw_4dcrnn", classifier="logistic")["t-SNE of the windows"].panels[
        "after RFW, by person"
    ]
    assert set(people) == {"01", "02"}
    assert len(exhibits("topology")["Scalp maps"].panels) == 5 * 2
    entropy = exhibits("awrp", classifier="logistic")["Image entropy"]
    assert entropy.categories[:3] == ["thresholded", "unthresholded", "AWRP, n = 8"]
    thresholded, unthresholded = entropy.series["entropy"][:2]
    assert thresholded < unthresholded <= 8
