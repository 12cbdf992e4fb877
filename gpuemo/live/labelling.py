"""The loop from a source's chunks to finished rows."""

import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from statistics import median
from typing import Any

import pandas as pd

from gpuemo.backend.arrays import past_the_gate
from gpuemo.core.errors import notify
from gpuemo.live.outputs import Output
from gpuemo.live.source import Chunk
from gpuemo.pipeline.stream import OK, Stream

#: A model that cannot keep up may fall this many seconds behind before windows are skipped.
MOST_DELAY = 1.0
_TIMED_WINDOWS = 5


def label(
    chunks: Iterable[Chunk],
    stream: Stream,
    sfreq: float,
    step: float,
    outputs: Sequence[Output],
    on_silence: Callable[[float], None],
    duration: float | None = None,
) -> None:
    """Until the chunks end, or `duration` seconds of signal have passed."""
    costs = deque([0.0], _TIMED_WINDOWS)
    size, n_passed, has_skipped = max(1, int(step * sfreq)), 0, False
    most = None if duration is None else round(duration * sfreq)
    for whole in chunks:
        if not whole.samples.size:
            on_silence(whole.silence)
        for start in range(0, whole.samples.shape[1], size):
            chunk, waiting = whole.part(start, start + size), whole.samples.shape[1] - start - size
            n_passed += round(chunk.lost * sfreq)
            if most is not None:
                chunk = chunk.part(0, max(1, most - n_passed))
            n_passed += chunk.samples.shape[1]
            # A quick model catches up by itself after a burst, and loses no window.
            is_late = waiting > MOST_DELAY * sfreq and median(costs) > step
            if is_late and not has_skipped:
                has_skipped = True
                notify(
                    f"The model takes {median(costs):.2g} s for a window, and step={step:g}, so it "
                    "cannot keep up. Some windows are skipped, with the state `late`. Raise step, "
                    "or use a quicker method."
                )
            with _uninterrupted(), past_the_gate():  # the source has judged the unit
                began = time.monotonic()
                rows = (stream.pass_over if is_late else stream.push)(
                    chunk.samples, lost=chunk.lost
                )
                if len(rows):
                    if (rows.state == OK).any():
                        costs.append(time.monotonic() - began)
                    rows = _stamped(rows, chunk, n_passed, sfreq)
                    for output in outputs:
                        output(rows)
            if most is not None and n_passed >= most:
                return


def _stamped(rows: pd.DataFrame, chunk: Chunk, n_passed: int, sfreq: float) -> pd.DataFrame:
    """With the time of each window's last sample, counted back from the chunk's."""
    if chunk.stamps is None:
        return rows
    return rows.assign(lsl_time=chunk.stamps[-1] - (n_passed / sfreq - rows.stop))


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C and SIGTERM wait for the end of the block, so that a computed row is written."""
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers: dict[int, Any] = {n: own for n in numbers if callable(own := signal.getsignal(n))}
    if threading.current_thread() is not threading.main_thread():
        handlers = {}
    caught: list[int] = []

    def wait(number: int, frame: Any) -> None:
        if caught:  # the user insists
            handlers[number](number, frame)
        caught.append(number)

    for number in handlers:
        signal.signal(number, wait)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    for number in caught:
        handlers[number](number, None)
