"""The drawing of a recording, its trials, stretches and windows, and two folds."""

import numpy as np

from gpuemo.report.style import COLOURS, GREY, panels

#: Each trial's label, and the start and stop of its stretches. A window is one unit long.
TRIALS = [("calm", [(0.6, 4.6)]), ("tense", [(5.4, 7.6), (8.4, 10.6)]), ("calm", [(11.4, 15.4)])]
SHUFFLED_TEST = (1, 4, 7, 10)
TRAIN, TEST = "#cfe3f2", COLOURS[1]


def terms():
    figure, (axis,) = panels(1, 8.2, 3.6)

    def box(level, start, stop, text="", colour="#e8e8e8"):
        axis.barh(-level, stop - start, 0.55, start, color=colour, edgecolor="white")
        axis.text((start + stop) / 2, -level, text, ha="center", va="center", fontsize=8)

    times = np.linspace(0, 16, 900)
    wave = np.convolve(np.random.default_rng(0).normal(size=900), np.ones(4) / 14, "same")
    axis.plot(times, np.where((times > 7.6) & (times < 8.4), np.nan, wave), color=GREY, lw=0.6)
    axis.text(8, 0, "gap", ha="center", va="center", fontsize=8)
    row = 0
    for number, (label, stretches) in enumerate(TRIALS):
        box(1, stretches[0][0], stretches[-1][1], f"trial {number + 1}: {label}")
        for first, last in stretches:
            box(2, first, last)
            for start in first + np.arange(int(last - first + 1e-6)):
                box(3, start, start + 1, str(row + 1))
                for level, is_test in ((4.3, number == 2), (5.3, row in SHUFFLED_TEST)):
                    box(level, start, start + 1, *(("test", TEST) if is_test else ("train", TRAIN)))
                row += 1
    names = ["recording", "trials", "stretches", "windows, a row each"]
    names += ["a fold of whole trials", "a fold of shuffled\nwindows: a leak"]
    axis.set_yticks([0, -1, -2, -3, -4.3, -5.3], names)
    axis.set(xticks=[], xlim=(0, 16))
    axis.tick_params(length=0)
    axis.spines[:].set_visible(False)
    return figure
