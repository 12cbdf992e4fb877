"""EEG from a stream of Lab Streaming Layer."""

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpuemo.core.errors import GpuemoError, check_positive, listing, notify, suggestion
from gpuemo.core.typing import Array
from gpuemo.data.channels import cap_channels, find_channels
from gpuemo.data.readers import units
from gpuemo.data.recording import MIN_SFREQ
from gpuemo.live import liblsl
from gpuemo.live.source import TICK, Chunk

#: In seconds: one search for streams, a silence that is worth a note, and the signal that the unit
#: is judged on.
_SEARCH, _STALL, _JUDGED = 1.0, 2.0, 1.0
#: Time stamps that leap this many seconds further than the time that has passed have been reset.
_LEAP = 60.0
#: MNE's players write a unit as its power of ten.
_POWERS = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}


class Layout(NamedTuple):
    sfreq: float
    names: list[str]
    units: list[str]


class Inlet:
    """A `Source` that outlasts its sender's stalls and restarts. `--help` has the settings."""

    def __init__(
        self,
        name: str,
        channels: Sequence[str],
        *,
        source_id: str | None,
        network: bool,
        timeout: float,
        patience: float,
        jitter: float,
        sfreq: float | None,
        unit: str | None,
        channel_names: Sequence[str] | str | None,
    ) -> None:
        self.name, self.channels, self._title = name, list(channels), f"The stream {name}"
        self._source_id, self._network, self._unit = source_id, network, unit
        self._timeout = check_positive("timeout", timeout)
        self._patience = check_positive("patience", patience)
        self._jitter = check_positive("jitter", jitter)
        self._lsl = liblsl.library(network)
        self._info = self._found()
        try:
            self._inlet, self._layout = self._opened()
        except (RuntimeError, TimeoutError):
            raise GpuemoError(
                f"{self._title} was found on {self._info.hostname}, but does not answer. Is a "
                "firewall in the way?"
            ) from None
        self.sfreq = self._layout.sfreq if sfreq is None else check_positive("sfreq", sfreq)
        if self._info.dtype == "string" or self.sfreq < MIN_SFREQ:
            raise GpuemoError(
                f"{self._title} is no EEG: its type is {self._info.stype or 'not stated'}, and its "
                f"rate {self.sfreq:g} Hz. If it only fails to state its rate, give sfreq."
            )
        names = cap_channels(channel_names) or self._layout.names
        if len(names) != len(self._layout.names):
            raise GpuemoError(
                f"{self._title} has {len(self._layout.names)} channels, and channel_names "
                f"{len(names)}."
            )
        self._picks = find_channels(channels, names, self._title)

    def __iter__(self) -> Iterator[Chunk]:
        """The first second is held back, until it has shown that the unit is right."""
        held, factors = [], None
        for chunk in self._chunks():
            if not chunk.samples.size:
                yield chunk
                continue
            held.append(chunk)
            if factors is None:
                signal = np.hstack([one.samples for one in held])
                if signal.shape[1] < _JUDGED * self.sfreq:
                    continue
                stated = [self._layout.units[pick] for pick in self._picks]
                factors = units.factors_for(signal, stated, self._unit, self._title)[:, None]
            yield from (one._replace(samples=factors * one.samples) for one in held)
            held = []

    def _chunks(self) -> Iterator[Chunk]:
        inlet, heard = self._inlet, time.monotonic()
        last, is_stalled, is_new = None, False, False
        while True:
            try:
                samples, stamps = self._pulled(inlet) if inlet else (np.empty((0, 0)), np.empty(0))
            except (RuntimeError, TimeoutError):
                notify(
                    f"{self._title} was lost. Waiting up to {self._patience:g} s for its return."
                )
                inlet, is_stalled = None, True
                continue
            waited = time.monotonic() - heard
            if len(stamps):
                before = stamps[0] - 1 / self.sfreq if last is None else last
                yield from self._between_gaps(samples, stamps, before, waited, is_new)
                last, is_stalled, is_new = stamps[-1], False, False
                heard += waited
                continue
            if waited > self._patience:
                raise GpuemoError(f"{self._title} has sent nothing for {self._patience:g} s.")
            if waited > _STALL and not is_stalled:
                notify(f"{self._title} has stalled. Waiting up to {self._patience:g} s for more.")
                is_stalled = True
            yield Chunk(np.empty((len(self._picks), 0)), silence=waited)
            if not is_stalled:
                time.sleep(TICK / 5)
            elif successor := self._successor(is_connected=inlet is not None):
                notify(f"{self._title} has started again.")
                inlet, is_new = successor, True

    def _pulled(self, inlet: Any) -> tuple[Array, Array]:
        samples, stamps = inlet.pull_chunk(0.0, round(_LEAP * self.sfreq))
        return samples[:, self._picks].T.astype(np.float64), stamps.copy()

    def _between_gaps(
        self, samples: Array, stamps: Array, before: float, waited: float, is_new: bool
    ) -> Iterator[Chunk]:
        missing = np.diff(stamps, prepend=before) - 1 / self.sfreq
        missing[np.abs(missing) > waited + _LEAP] = max(waited, 2 * self._jitter)
        is_gap = missing > self._jitter
        if is_new:
            is_gap[0], missing[0] = True, max(missing[0], 1 / self.sfreq)
        for start, stop in pairwise(sorted({0, *np.flatnonzero(is_gap), len(stamps)})):
            lost = float(missing[start]) if is_gap[start] else 0.0
            yield Chunk(samples[:, start:stop], lost, stamps[start:stop])

    def _successor(self, is_connected: bool) -> Any:
        """An inlet for the stream, if it is back after a break or has been made anew."""
        found = self._matches(self._lsl.resolve_streams(_SEARCH / 2))
        found = [one for one in found if not (is_connected and one.uid == self._info.uid)]
        # Another headset of the same name is another person.
        found = [one for one in found if one.hostname == self._info.hostname]
        if len(found) != 1 or found[0].uid in self._strangers:
            return None
        self._info = found[0]
        with suppress(RuntimeError, TimeoutError):  # it is gone again
            inlet, layout = self._opened()
            if layout != self._layout:
                raise GpuemoError(f"{self._title} came back with other channels, units or rate.")
            return inlet
        return None

    def _found(self) -> Any:
        deadline = time.monotonic() + self._timeout
        while not (found := self._matches(seen := self._lsl.resolve_streams(_SEARCH))):
            if time.monotonic() >= deadline:
                raise GpuemoError(self._nothing_among(seen))
        if len(found) > 1:
            senders = listing(f"{one.source_id or 'none'} on {one.hostname}" for one in found)
            raise GpuemoError(
                f"{len(found)} streams are called {self.name}. Stop the others, or choose one by "
                f"its source_id: {senders}."
            )
        self._strangers = {one.uid for one in seen} - {found[0].uid}
        return found[0]

    def _matches(self, streams: Sequence[Any]) -> list[Any]:
        """Some senders give their EEG, their motion and their pulse one name."""
        named = [one for one in streams if one.name == self.name]
        named = [one for one in named if self._source_id in (None, one.source_id)]
        return [one for one in named if one.stype.casefold() == "eeg"] or named

    def _nothing_among(self, seen: Sequence[Any]) -> str:
        wanted = self.name + (f" with source_id={self._source_id}" if self._source_id else "")
        others = listing(sorted(f"{one.name} ({one.source_id or one.stype})" for one in seen), 12)
        reach = (
            "" if self._network else " Only this machine was searched: network=true looks further."
        )
        if settings := liblsl.own_settings():
            reach = f" The search went as far as {settings} allows."
        return (
            f"No stream called {wanted} appeared in {self._timeout:g} s. "
            + (f"There is {others}." if others else "There is no stream at all: start the sender.")
            + suggestion(self.name, {one.name for one in seen} - {self.name})
            + reach
        )

    def _opened(self) -> tuple[Any, Layout]:
        # liblsl's own recovery would hide the break, and needs a source_id.
        inlet = self._lsl.StreamInlet(self._info, recover=False, processing_flags=["clocksync"])
        inlet.open_stream(self._timeout)
        return inlet, _layout_of(inlet.get_sinfo(self._timeout))


def _layout_of(info: Any) -> Layout:
    """From the description, which senders often leave empty or incomplete."""
    names, stated, channel = [], [], info.desc.child("channels").child("channel")
    for number in range(info.n_channels):
        names.append(channel.child_value("label").strip() or str(number))
        unit = channel.child_value("unit").strip()
        stated.append(_POWERS.get(re.sub(r"\.0*$", "", unit), unit))
        channel = channel.next_sibling("channel")
    return Layout(float(info.sfreq), names, stated)
