import numpy as np
import pandas as pd
import pytest
import torch
from numpy.testing import assert_allclose
from sklearn.metrics import balanced_accuracy_score, log_loss

import gpuemo
from gpuemo.evaluation import WindowChronological, WindowKFold
from gpuemo.features import Standardize
from gpuemo.models import CNN, CRNN4D, LeNet5, Logistic, networks
from gpuemo.models.sparse_map import SparseMap
from gpuemo.selection import RFW
from tests.quick import TINY


def test_early_stopping_returns_the_best_weights(rng):
    X, y = rng.normal(size=(100, 30)), np.arange(100) % 2
    cnn = CNN(patience=4, learning_rate=0.01).fit(X, y)
    held, losses = cnn.validation_rows_, cnn.losses_["validation"]
    assert losses[-1] > 1.5 * min(losses)
    assert log_loss(y[held], cnn.predict_proba(X[held])) == pytest.approx(min(losses), rel=1e-4)
    assert cnn.n_epochs_ == np.argmin(losses) + 1 + 4


@pytest.mark.parametrize(
    "protocol", [WindowKFold(), WindowChronological()], ids=lambda one: one.name
)
def test_validation_rows_are_drawn_as_test_rows_are(rng, protocol):
    rows = pd.DataFrame({"subject": "a", "session": "", "trial": np.arange(200) // 20})
    rows["label"] = rows.trial % 2
    order = protocol.validation_order(rows, np.arange(200))
    cnn = CNN(patience=1, max_epochs=1).fit(
        rng.random((200, 4)), rows.label, rows.assign(validation_order=order)
    )
    held = cnn.validation_rows_
    assert len(held) == 40
    assert rows.trial[held].nunique() >= 9
    assert (held % 20 >= 16).all() == (protocol.name == "window_chronological")


def test_early_stopping_keeps_a_window_protocols_result():
    dataset = TINY | {
        "effect": 0,
        "signature": 3,
        "clips_per_class": 5,
        "n_channels": 4,
        "duration": 20,
    }
    protocol, classifier = {"name": "window_holdout"}, {"name": "cnn", "patience": 3}
    run = gpuemo.evaluate(
        {"name": "de", "window": 1}, dataset, protocol, classifier=classifier, baselines=[]
    )
    assert run.headline["window"]["accuracy"] > 0.9
    assert [set(fold) for fold in run.headline["training"]] == [
        {"member", "fold", "training", "validation"}
    ] * 2


def test_a_rare_class_weighs_as_much_as_a_common_one():
    X, y = np.ones((100, 4)), np.arange(100) < 10
    chances = [
        CNN(class_weight=one, max_epochs=15).fit(X, y).predict_proba(X[:1])[0, 1]
        for one in ("balanced", None)
    ]
    assert chances == pytest.approx([0.5, 0.1], abs=0.07)


@pytest.mark.slow
def test_the_4dcrnn_fits_what_logistic_regression_fits(recordings):
    dataset = {"name": "dasps", "path": recordings / "dasps", "subjects": [2, 4, 6, 7]}
    table = gpuemo.extract("rfw_4dcrnn", dataset)
    X = Standardize().fit_transform(
        table.iloc[:, 8:].to_numpy().reshape(len(table), 6, -1)[..., :256]
    )
    linear = Logistic().fit(X, table.label).predict_proba(X)
    network = CRNN4D().fit(X, table.label, table[["subject", "trial"]])
    assert min(network.losses_["training"]) < min(log_loss(table.label, linear), 0.1)
    # Nothing here holds for a new person, so an early epoch is kept. It still tells the classes.
    seen = np.setdiff1d(np.arange(len(X)), network.validation_rows_)
    assert balanced_accuracy_score(table.label[seen], network.predict(X[seen])) > 0.6


@pytest.mark.slow
def test_the_4dcrnn_does_not_saturate_on_a_weak_effect(recordings):
    """With He's starting weights, its loss stayed at ln 2 = 0.693 here."""
    dataset = {"name": "manifest", "path": recordings / "sam40/manifest.csv"}
    table = gpuemo.extract("rfw_4dcrnn", dataset, normalize="subject")
    X = table.iloc[:, 8:].to_numpy(np.float32).reshape(len(table), 6, -1)
    X = RFW(n_weights=1).fit_transform(X, table.label, rows=table[["subject", "session", "trial"]])
    model = CRNN4D(max_epochs=4, patience=None).fit(X, table.label)
    assert model.losses_["training"][-1] < 0.66


def test_convolving_by_fourier_gives_torchs_values_and_gradients():
    torch.manual_seed(0)
    module, frames = networks.CRNN4DModule(300, 2, False, 1e-3), torch.randn(5, 5, 8, 8)
    results = []
    for forward in (module.frames, module._frames_by_fourier):
        codes = forward(frames)
        results.append(
            [codes, *torch.autograd.grad(codes.square().sum(), module.frames.parameters())]
        )
    for expected, found in zip(*results, strict=True):
        assert_allclose(found.detach(), expected.detach(), atol=1e-4 * expected.abs().max().item())


@pytest.mark.parametrize("width", [3, 64, 131])
def test_a_sparse_map_is_its_factors_product_forwards_and_backwards(rng, width):
    sizes = [(9, 5), (4, 9), (12, 4), (7, 12)]
    factors = [rng.normal(size=size) * (rng.random(size) < 0.6) for size in sizes]
    factors[-1][2] = 0
    product = torch.tensor(np.linalg.multi_dot(factors[::-1])).float()
    items = torch.tensor(rng.normal(size=(5, 6, width))).float().requires_grad_()
    results = []
    for multiply in (product.matmul, SparseMap(*factors)):
        found = multiply(items.transpose(0, 1))
        results.append([found, *torch.autograd.grad(found.sin().sum(), items)])
    for expected, found in zip(*results, strict=True):
        assert_allclose(found.detach(), expected.detach(), atol=1e-4 * expected.abs().max().item())


def test_with_heads_lenet_tells_which_channel_a_pattern_is_in(rng):
    y = np.arange(40) % 2
    X = rng.normal(size=(40, 2, 16, 16)) + 2 * np.eye(2)[y][..., None, None]
    scores = [
        LeNet5(channel_heads=heads).fit(X[:20], y[:20]).score(X[20:], y[20:])
        for heads in (False, True)
    ]
    assert scores[0] < 0.8 < scores[1]


def test_tensorboard_gets_each_epochs_losses(rng, tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    cnn = CNN(max_epochs=3, patience=3, logger="tensorboard", log_dir=str(tmp_path))
    cnn.fit(rng.random((40, 4)), np.arange(40) % 2)
    (folder,) = tmp_path.glob("cnn/*")
    events = EventAccumulator(str(folder)).Reload()
    for name, losses in cnn.losses_.items():
        assert [event.value for event in events.Scalars(f"{name}_loss")] == pytest.approx(losses)


def test_the_penalty_is_chosen_on_held_out_people(rng):
    rows, y = pd.DataFrame({"subject": np.arange(300) // 50}), np.arange(300) % 2
    noise = rng.normal(size=(300, 100))
    assert Logistic(C="auto").fit(noise, y, rows).C_ <= 0.003
    assert Logistic(C="auto").fit(noise[:, :1] / 4 + y[:, None], y, rows).C_ == 1
