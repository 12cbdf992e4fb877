"""Draw the manual's pictures, from synthetic EEG: python -m docs.tools.pictures"""

import contextlib
import io
import re
import shlex
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image

import gpuemo
from docs.tools.terms import terms
from gpuemo import cli, features, ops, report
from gpuemo.data import DATASETS
from gpuemo.evaluation import load_run
from gpuemo.report.style import COLOURS, GREY, as_png, panels, styled

DOCS = Path(__file__).parents[1].resolve()
SFREQ = 128
CALM, TENSE, *_ = TRIALS = DATASETS["synthetic"](effect=1.5).load("01")
WINDOW = CALM.data[:, : 4 * SFREQ]
SECONDS = np.arange(WINDOW.shape[1]) / SFREQ


def image(axis, values, title, channels=(), **style):
    axis.imshow(values, interpolation="nearest", **style)
    axis.set(title=title, xticks=[], yticks=[])
    if channels:
        axis.set_xticks(range(len(channels)), channels)
        axis.set_yticks(range(len(channels)), channels)


def signal(axis, n_samples):
    axis.plot(SECONDS[:n_samples], WINDOW[0, :n_samples], linewidth=0.7)
    axis.set(title="F3", xlabel="seconds", ylabel="µV")


def covariance():
    figure, axes = panels(2, 3.2, 3)
    windows = np.array([trial.data[:, : 4 * SFREQ] for trial in (CALM, TENSE)])
    alpha = features.BandCovariance(sfreq=SFREQ).fit_transform(windows)[:, 2]
    for axis, matrix, label in zip(axes, alpha, ("calm", "tense"), strict=True):
        image(axis, matrix, label, CALM.channels, vmin=0, vmax=alpha.max())
    figure.colorbar(axes[1].images[0], label="µV²", shrink=0.8)
    return figure


def joint_recurrence():
    figure, axes = panels(3, 2.8, 2.9)
    alpha = ops.band_filter(WINDOW, SFREQ, [(8, 13)])[:, 0]
    for axis, series, name in zip(axes[:2], alpha, CALM.channels, strict=False):
        image(axis, ops.recurrence_matrix(series[:192], 3, 3), f"{name}, alpha band")
    matrix = ops.recurrence_covariance(alpha, 3, 3, stride=4, theiler=3)
    image(axes[2], matrix, "covariance of the plots", CALM.channels)
    return figure


def fusion():
    figure, (axis,) = panels(1, 7, 2.6)
    dataset, settings = {"name": "synthetic", "effect": 0.5}, {"baselines": [], "cache": False}
    for name in ("covariance", "joint_recurrence", "rqa", "fusion"):
        run = gpuemo.evaluate(name, dataset, "subject_kfold", normalize="subject", **settings)
        rows = run.predictions[:24]
        style = {"color": "black", "linewidth": 2} if name == "fusion" else {"linewidth": 1}
        axis.plot(rows.p_tense.to_numpy(), label=name, **style)
    for index in np.flatnonzero(rows.label == "tense"):
        axis.axvspan(index - 0.5, index + 0.5, color=GREY, alpha=0.15, linewidth=0)
    axis.set(xlabel="window (shaded where the person is tense)", ylabel="probability of tense")
    figure.legend(loc="outside right center")
    return figure


def awrp():
    figure, axes = panels(4, 3, 2.7)
    signal(axes[0], 512)
    image(axes[1], ops.recurrence_matrix(WINDOW[0], 3, 3), "plain recurrence plot")
    for axis, count in zip(axes[2:], (2, 18), strict=True):
        image(axis, ops.awrp(WINDOW[0], count, 3, 3, size=None), f"mosaic of {count} pieces")
    return figure


def mhra():
    figure, axes = panels(3, 2.9, 2.8)
    windows = np.array([trial.data - trial.data.mean(axis=1, keepdims=True) for trial in TRIALS])
    windows /= windows.std(axis=(1, 2), keepdims=True)
    fitted = features.MHRA(n_states=6, n_points=3000, population=50).fit(windows)
    symbols, points = fitted.symbols(windows), fitted.embedding_.transform(windows[0].T)
    colours = np.array(COLOURS)[symbols]
    axes[0].scatter(*points[:, :2].T, c=colours[0], s=2)
    axes[0].set(title="samples, in two of four dimensions", xticks=[], yticks=[])
    axes[1].scatter(SECONDS[:96], symbols[0, :96] + 1, c=colours[0, :96], s=8)
    axes[1].set(title="symbols", xlabel="seconds", ylabel="cell")
    addresses = ops.fractal_addresses(symbols, 6).reshape(-1, 2)
    axes[2].scatter(*addresses.T, c=colours.ravel(), s=0.3, linewidths=0)
    axes[2].set(title="fractal addresses", aspect="equal")
    axes[2].set_axis_off()
    return figure


def rfw_4dcrnn():
    figure, axes = panels(2, 7.5, 1.9, columns=1)
    windows = np.concatenate([np.split(trial.data[:, :1920], 5, axis=1) for trial in TRIALS])
    labels = np.repeat([trial.label for trial in TRIALS], 5)
    encoded = features.BandFeatures(sfreq=SFREQ).fit_transform(windows)
    scores, style = features.Standardize().fit_transform(encoded), {"cmap": "RdBu_r", "vmin": -3}
    image(axes[0], scores[0], "8 channels × 4 bands × 16 features", aspect="auto", vmax=3, **style)
    axes[0].set_ylabel("six segments")
    planes = gpuemo.selection.RFW().fit_transform(scores, labels)[0, 0].reshape(4, 8, 8)
    apart = np.hstack(np.pad(planes, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan))
    image(axes[1], apart, "the best 256 of the first segment, in rank order", vmax=3, **style)
    axes[1].set_axis_off()
    return figure


def topology():
    figure, axes = panels(3, 2.9, 2.8)
    smooth = ops.band_filter(WINDOW[0], SFREQ, [(1, 20)])[0, :256]
    axes[0].plot(SECONDS[:256], smooth, linewidth=0.7)
    axes[0].set(title="F3", xlabel="seconds", ylabel="µV")
    states, place = ops.delay_embed(smooth, 3, 2), axes[1].get_subplotspec()
    axes[1].remove()
    space = figure.add_subplot(place, projection="3d")
    space.plot(*states.T, linewidth=0.6)
    space.set(title="states", xticks=[], yticks=[], zticks=[])
    axes[2].plot(*ops.lle(states, 12).T, linewidth=0.6)
    axes[2].set(title="flattened by LLE", xticks=[], yticks=[])
    return figure


def spsp():
    figure, axes = panels(2, 3.6, 2.9)
    centred = WINDOW[:2] - WINDOW[:2].mean(axis=1, keepdims=True)
    symbols = ops.spherical_symbols(centred, 4)
    colours = np.array(COLOURS)[symbols - 1]
    axes[0].scatter(*centred, c=colours, s=5)
    axes[0].set(title="shells of equal counts", xlabel="F3, µV", ylabel="F4, µV", aspect="equal")
    axes[1].step(SECONDS[:64], symbols[:64], where="mid", color=GREY, linewidth=0.6)
    axes[1].scatter(SECONDS[:64], symbols[:64], c=colours[:64], s=10, zorder=3)
    axes[1].set(title="symbols", xlabel="seconds", ylabel="shell", yticks=range(1, 5))
    return figure


def rqa_and_de():
    figure, axes = panels(2, 3.5, 2.9)
    series = WINDOW[0, :192]
    plot = ops.recurrence_matrix(series, 3, 3, threshold=series.std())
    image(axes[0], plot, "recurrences of F3", cmap="Greys")
    entropy = features.BandEntropy(sfreq=SFREQ).fit_transform(WINDOW[None]).reshape(-1, 4)
    image(axes[1], entropy, "differential entropy", aspect="auto")
    axes[1].set_xticks(range(4), ["theta", "alpha", "beta", "gamma"])
    axes[1].set_yticks(range(8), CALM.channels)
    figure.colorbar(axes[1].images[0], label="nats")
    return figure


def tutorial():
    """Follow the tutorial, which prints what the page quotes."""
    blocks = re.findall(r"```(bash|python)\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.S)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        names = {}
        for language, code in blocks:
            if language == "python":
                exec(code, names)
            else:
                cli.main(shlex.split(code.replace("\\\n", ""))[1:])
        run = gpuemo.evaluate(**load_run("study-run").results["config"])
        return {
            "tutorial_people": report.plot_subjects(run),
            "tutorial_pairs": report.plot_exhibit(run.exhibits[0]),
            "tutorial_timeline": report.plot_timeline(pd.read_csv("p9.csv")),
        }


def save(name, figure):
    """With a palette, which makes the file a third of the size."""
    picture = Image.open(io.BytesIO(as_png(figure))).convert("RGB")
    picture.quantize(dither=Image.Dither.NONE).save(
        DOCS / "pictures" / f"{name}.png", optimize=True
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", gpuemo.GpuemoWarning)
    methods = covariance, joint_recurrence, fusion, awrp, mhra, rfw_4dcrnn, topology, spsp
    for draw in (terms, *methods, rqa_and_de):
        save(draw.__name__, styled(draw)())
    for name, figure in tutorial().items():
        save(name, figure)
