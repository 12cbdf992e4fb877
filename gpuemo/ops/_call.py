"""What every operation does around its arithmetic: check, flatten, batch, move and reshape."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from gpuemo.backend import cuda, memory
from gpuemo.backend.arrays import first_not_finite
from gpuemo.backend.devices import resolve
from gpuemo.backend.threads import in_parallel
from gpuemo.core.errors import GpuemoError
from gpuemo.core.journal import ran_on
from gpuemo.core.typing import Array

Result = TypeVar("Result")


def real_array(values: Any, name: str, n_axes: int = 1) -> Array:
    """Check for finite real numbers with at least `n_axes` axes; a CuPy array stays one."""
    array = values if cuda.on_device(values) else np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise GpuemoError(f"{name} must hold real numbers; got {array.dtype}.")
    if array.ndim < n_axes:
        raise GpuemoError(f"{name} needs at least {n_axes} axes; got shape {array.shape}.")
    if (where := first_not_finite(array)) is not None:
        raise GpuemoError(f"{name} holds NaN or infinity, first at index {where}.")
    return array


def check_length(x: Array, least: int, purpose: str) -> None:
    if x.shape[-1] < least:
        transposed = x.ndim > 1 and x.shape[-2] >= least
        raise GpuemoError(
            f"{purpose} needs at least {least} samples; got {x.shape[-1]}."
            + (f" Time is the last axis: should shape {x.shape} be transposed?" * transposed)
        )


class Call:
    """One call of an operation, on one back end."""

    def __init__(self, operation: str, backend: str) -> None:
        self.operation = operation
        self.backend = resolve(backend)
        ran_on(operation, self.backend)

    def choose(
        self, numpy: Callable[..., Result], cpu: Callable[..., Result], cuda: Callable[..., Result]
    ) -> Callable[..., Result]:
        return {"numpy": numpy, "cpu": cpu, "cuda": cuda}[self.backend]

    def place(self, array: Array) -> Array:
        """Put an array where this back end works."""
        return memory.to_device(array) if self.backend == "cuda" else cuda.to_host(array)

    def map(
        self,
        function: Callable[..., Array],
        x: Array,
        *companions: Array,
        item_axes: int = 1,
        shape: tuple[int, ...] = (),
        dtype: type = np.float64,
        work_bytes: int = 0,
        in_place: Callable[..., None] | None = None,
    ) -> Array:
        """Apply `function` to batches of the items that fill the last `item_axes` axes of `x`.

        Companions share the leading axes of `x` and are cut with it. Each item gives `shape`
        values and takes `work_bytes` of scratch memory. The result lives where `x` does.
        On the CPU, `in_place` takes the place of `function`, and gets the result's rows to fill.
        """
        leading = x.shape[: x.ndim - item_axes]
        n_items = math.prod(leading)
        inputs = [a.reshape(n_items, *a.shape[len(leading) :]) for a in (x, *companions)]
        result_bytes = math.prod(shape) * np.dtype(dtype).itemsize
        item_bytes = result_bytes + work_bytes + 16 * math.prod(x.shape[len(leading) :])
        on_gpu = self.backend == "cuda"
        what = f"{self.operation} with a result of shape {(*leading, *shape)}"
        memory.check_fits(what, n_items * result_bytes, on_device=cuda.on_device(x))
        memory.check_fits(what, item_bytes, on_device=on_gpu)

        xp = cuda.namespace(x)
        bring_back = xp.asarray if cuda.on_device(x) else cuda.to_host
        in_place = in_place if self.backend == "cpu" else None
        # With no temporaries to keep in the cache, fewer batches mean less time with the GIL.
        budget = memory.BATCH_BYTES[self.backend] * (4 if in_place else 1)
        parts = list(memory.batches(n_items, item_bytes, budget))

        if in_place:
            on_host: Array = np.empty((n_items, *shape), dtype)

            def write(start: int, stop: int) -> None:
                for part in parts[start:stop]:
                    in_place(*(self.place(array[part]) for array in inputs), on_host[part])

            in_parallel(write, len(parts))
            return xp.asarray(on_host.reshape((*leading, *shape)))

        def attempt(items: range) -> list[Array]:
            placed = (self.place(array[items.start : items.stop]) for array in inputs)
            return [bring_back(function(*placed))]

        def compute(part: slice) -> Array:
            pieces = cuda.in_smaller_batches(attempt, range(part.start, part.stop), self.backend)
            return pieces[0] if len(pieces) == 1 else xp.concatenate(pieces)

        def fill(start: int, stop: int) -> None:
            for part in parts[start:stop]:
                result[part] = compute(part)

        if len(parts) == 1:  # a kernel shares its own work out between threads
            result: Array = compute(parts[0]).astype(dtype, copy=False)
        else:
            result = xp.empty((n_items, *shape), dtype)
            if self.backend == "cpu":
                in_parallel(fill, len(parts))
            else:
                fill(0, len(parts))
        return result.reshape((*leading, *shape))
