import tracemalloc
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from gpuemo import ops
from tests.signals import awkward_signals, lorenz


def measures(*arguments, **options):
    return dict(zip(ops.RQA_MEASURES, ops.rqa(*arguments, **options), strict=True))


def test_worked_by_hand(backend):
    # ██·██·   Above the main diagonal: one line of 2, at lag 3,
    # ██·██·   and single cells at (0,1), (3,4), (1,3) and (0,4).
    # ··█···
    # ██·██·
    # ██·██·
    # ·····█
    found = measures([0, 0, 5, 0, 0, 9], threshold=0.5, backend=backend)
    expected = {
        "RR": 18 / 36,
        "DET": 2 / 6,
        "L": 2,
        "Lmax": 2,
        "DIV": 1 / 2,
        "ENTR": 0,
        "LAM": 16 / 18,
        "TT": 2,
        "Vmax": 2,
    }
    assert found == pytest.approx(expected)


@pytest.mark.parametrize("length", [63, 64, 128, 200])
def test_full_length_lines_are_counted(backend, length):
    full = measures(np.zeros(length), threshold=0, theiler=0, backend=backend)
    assert (full["RR"], full["Lmax"], full["Vmax"], full["LAM"]) == (1, length, length, 1)
    empty = measures(np.arange(length), threshold=0.5, backend=backend)
    assert empty == dict.fromkeys(ops.RQA_MEASURES, 0) | {"RR": 1 / length, "Vmax": 1}


@pytest.mark.parametrize("metric", ["euclidean", "maximum", "manhattan"])
def test_back_ends_agree(accelerated, metric):
    options = {
        "threshold": 1.5,
        "metric": metric,
        "theiler": 3,
        "min_diagonal": 3,
        "min_vertical": 1,
    }
    found, expected = (
        ops.rqa(awkward_signals(150), 3, 2, **options, backend=one)
        for one in (accelerated, "numpy")
    )
    assert np.isfinite(found).all()
    assert_allclose(found, expected, rtol=1e-12)


@pytest.mark.slow
def test_matches_pyunicorn(backend):
    from pyunicorn.timeseries import RecurrencePlot

    x = lorenz(400)[0]
    plot = RecurrencePlot(x, dim=3, tau=4, metric="euclidean", threshold=5.0, silence_level=2)
    expected = {
        "RR": plot.recurrence_rate(),
        "DET": plot.determinism(),
        "L": plot.average_diaglength(),
        "Lmax": plot.max_diaglength(),
        "DIV": 1 / plot.max_diaglength(),
        "ENTR": plot.diag_entropy(),
        "LAM": plot.laminarity(),
        "TT": plot.trapping_time(),
        "Vmax": plot.max_vertlength(),
    }
    assert measures(x, 3, 4, threshold=5.0, backend=backend) == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_matches_accrqa():
    import accrqa

    x = lorenz(400)[0].copy()  # AccRQA ignores strides
    options = {
        "distance_type": accrqa.accrqaDistance("euclidean"),
        "comp_platform": accrqa.accrqaCompPlatform("cpu"),
        "tidy_data": False,
    }
    diagonal, vertical = (
        peer(x, 4, 3, 2, 5.0, **options).ravel() for peer in (accrqa.DET, accrqa.LAM)
    )
    # It counts the main diagonal in every measure but Lmax.
    found = measures(x, 3, 4, threshold=5.0, theiler=0)
    found["Lmax"] = measures(x, 3, 4, threshold=5.0)["Lmax"]
    assert [found[name] for name in ("DET", "L", "Lmax", "ENTR", "RR")] == pytest.approx(
        diagonal, rel=1e-5
    )
    assert [found[name] for name in ("LAM", "TT", "Vmax")] == pytest.approx(vertical[:3], rel=1e-5)


def test_memory_is_linear(rng):
    x = rng.normal(size=20_000)
    ops.rqa(x[:50], threshold=0.1, backend="cpu")
    tracemalloc.start()
    ops.rqa(x, threshold=0.1, backend="cpu")
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most < 400 * len(x)


@given(
    steps=st.lists(st.sampled_from([0, 0, 0, 0, 1, -1]), min_size=1, max_size=200),
    shortest=st.integers(1, 70),
    threads=st.integers(1, 5),
)
def test_vertical_lines_counted_across_diagonals_equal_those_counted_in_columns(
    steps, shortest, threads
):
    x, settings = np.cumsum(steps), {"threshold": 1, "min_vertical": shortest}
    with patch("gpuemo.ops.line_counts._numba.thread_count", lambda: threads):
        found = ops.rqa(x, **settings, backend="cpu")
    assert_allclose(found, ops.rqa(x, **settings, backend="numpy"), rtol=1e-12)


@given(
    n_states=st.sampled_from([1, 2, 16, 17, 63, 64, 65, 127, 128, 129, 145, 257, 330]),
    delay=st.sampled_from([1, 2, 17, 40]),
    theiler=st.sampled_from([0, 1, 16, 17, 40]),
    metric=st.sampled_from(["euclidean", "maximum", "manhattan"]),
    threads=st.integers(1, 3),
)
def test_no_edge_of_a_word_or_of_a_group_of_diagonals_shows(
    n_states, delay, theiler, metric, threads
):
    x = np.sin(np.arange(n_states + 2 * delay) ** 1.2 / 20)
    settings = {"threshold": 0.9, "theiler": theiler, "metric": metric, "min_vertical": 3}
    with patch("gpuemo.ops.line_counts._numba.thread_count", lambda: threads):
        found = ops.rqa(x, 3, delay, **settings, backend="cpu")
    assert_allclose(found, ops.rqa(x, 3, delay, **settings, backend="numpy"), rtol=1e-12)
