"""A headset's sender, in a process of its own: python -m tests.live.sender FILE SETTINGS

It waits for a listener, and then plays the recording with exact time stamps.
"""

import json
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from gpuemo.data import read_recording
from gpuemo.live import liblsl


def outlet_of(lsl, name, channels, sfreq, unit, source_id, kind):
    info = lsl.StreamInfo(name, kind, len(channels), sfreq, "float64", source_id)
    if all(channels):
        info.set_channel_names(channels)
    if unit:
        info.set_channel_units(unit)
    return lsl.StreamOutlet(info)


def has_row(table, stop):
    return table.exists() and f",{stop}," in table.read_text()


def hang_up():
    """As the end of a process would. liblsl may leave a destroyed outlet's connections open."""
    for one in psutil.Process().net_connections("tcp"):
        if one.status == psutil.CONN_ESTABLISHED:
            with suppress(OSError), socket.fromfd(one.fd, one.family, one.type) as connection:
                connection.shutdown(socket.SHUT_RDWR)


def send(file, name, table, *, speed=8, scale=1, unit="microvolts", names=None, twins=0, script=()):
    """`script` has `[second, action, value]`: to `drop` or `stall`, or to `restart` with names.

    `replace` is a restart that leaves the old outlet connected, and silent.
    An action waits until the listener's `table` has a row for its second, however slow that is.
    """
    assert liblsl.own_settings(), "the tests confine liblsl to this machine"
    lsl, recording = liblsl.library(False), read_recording(file)
    rate, signal = recording.sfreq, scale * recording.data.T
    outlet = outlet_of(lsl, name, names or recording.channels, rate, unit, "first", "EEG")
    others = [outlet_of(lsl, name, ["x"], 50, "g", "motion", "ACC")]
    others += [outlet_of(lsl, name, ["Cz"], rate, unit, "twin", "EEG") for _ in range(twins)]
    print("ready", flush=True)
    outlet.wait_for_consumers(300)
    time.sleep(1)
    stamps, resume = lsl.local_clock() + np.arange(len(signal)) / rate, 0
    actions = {round(second * rate): rest for second, *rest in script}
    for first in range(0, len(signal), 16):
        action, value = actions.get(first, (None, None))
        while action and not has_row(Path(table), first / rate):
            time.sleep(0.05)
        if action == "drop":
            resume = first + value * rate
        elif action == "stall":
            time.sleep(value)
        elif action in ("restart", "replace"):
            time.sleep(1)
            if action == "replace":
                others.append(outlet)
            else:
                del outlet
                hang_up()
            time.sleep(1)
            outlet = outlet_of(lsl, name, value or recording.channels, rate, unit, "first", "EEG")
            outlet.wait_for_consumers(300)
            time.sleep(1)
        if first >= resume:
            part = slice(first, first + 16)
            outlet.push_chunk(np.ascontiguousarray(signal[part]), stamps[part])
        time.sleep(16 / rate / speed)
    time.sleep(300)


if __name__ == "__main__":
    send(sys.argv[1], **json.loads(sys.argv[2]))
