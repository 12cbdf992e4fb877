"""Centre people inside a fold, where that cannot be done once for all folds."""

from typing import Any

import numpy as np
import pandas as pd

from gpuemo.backend import memory
from gpuemo.core.typing import Array
from gpuemo.estimators.driving import fresh
from gpuemo.estimators.subset import Rows
from gpuemo.features import PerPerson
from gpuemo.pipeline.features import Features

#: Where each channel of a window is a row, a person's channels are centred apart.
_ONE_PERSON = ["subject", "channel"]


def centred(
    step: PerPerson,
    values: Rows,
    rows: pd.DataFrame,
    is_known: Array,
    calibration: Features | None,
    earlier: dict[bytes, Any],
) -> Array:
    """Each person by their calibration, or else their training rows, or else all of their rows.

    Centred on all of their rows, a person's test trials would be the negative of their training
    trials. So that is only for people whom the fold never trains on.
    """
    aside = calibration.rows.groupby(_ONE_PERSON).indices if calibration else {}
    result = np.empty(0, np.float32)
    for person, own in rows.groupby(_ONE_PERSON, sort=False).indices.items():
        reference = own[is_known[own]] if is_known[own].any() else own
        which = rows.index[reference].to_numpy().tobytes()
        if calibration:
            fitted = fresh(step).fit(calibration.values[aside[person]])
        elif (fitted := earlier.get(which)) is None:
            fitted = fresh(step).fit(values[reference])
            if len(reference) == len(own):  # any other choice of rows is this fold's alone
                earlier[which] = fitted
        part = fitted.transform(values[own])
        if not len(result):
            memory.check_fits("Centring the people of a fold", len(rows) * part[0].nbytes)
            result = np.empty((len(rows), *part.shape[1:]), np.float32)
        result[own] = part
    return result
