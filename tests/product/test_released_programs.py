"""Programs that were written for earlier releases."""

from dataclasses import dataclass, replace

import numpy as np

import gpuemo
from gpuemo import GpuemoError
from gpuemo.features import BandEntropy
from gpuemo.methods import Method
from tests.quick import TINY


def test_a_method_of_ones_own_may_encode_a_trial_at_a_time():
    @dataclass(frozen=True, kw_only=True)
    class Doubled(Method):
        name = "doubled"
        bands: dict | None = None

        def encoder(self, context):
            return self._make(BandEntropy, context)

        def encode(self, trial, context):
            return super().encode(replace(trial, data=2 * trial.data), context)

    bands = {"alpha": (8, 13)}
    doubled, plain = (
        gpuemo.extract(one, TINY, cache=False)
        for one in (Doubled(bands=bands), {"name": "de", "bands": bands})
    )
    np.testing.assert_allclose(doubled.iloc[:, 8:] - plain.iloc[:, 8:], np.log(2), atol=1e-5)


def test_programs_still_import_errors_and_exhibits_from_the_root():
    from gpuemo.errors import GpuemoError as ByOldName
    from gpuemo.exhibits import Bars

    assert ByOldName is GpuemoError
    assert isinstance(gpuemo.evaluate("de", TINY, baselines=[]).exhibits[0], Bars)


def test_a_method_may_still_take_over_an_estimators_settings():
    from gpuemo.core.declaring import settings
    from gpuemo.features import BandEntropy
    from gpuemo.methods import Method, offer

    @settings
    class Offering(Method, offers=[offer(BandEntropy)]):
        name = "offering"

        def encoder(self, context):
            return self._make(BandEntropy, context)

    bands = {"alpha": [8, 13]}
    own, ours = (
        gpuemo.extract(one, TINY) for one in (Offering(bands=bands), {"name": "de", "bands": bands})
    )
    assert own.equals(ours)
