"""The one door to Lab Streaming Layer, and how far it may reach."""

import os
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from gpuemo.core.errors import GpuemoError, first_line

#: liblsl's settings that keep its search for streams on the loopback address.
THIS_MACHINE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
AddressesOverride = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""
_QUIET = "[log]\nlevel = -3\n"
_VARIABLE = "LSLAPICFG"
_USUAL_PLACES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")


def own_settings() -> Path | None:
    """The file in which the user has set liblsl up, if there is one."""
    if (named := os.environ.get(_VARIABLE)) and not Path(named).is_file():
        # liblsl would go on with its defaults, and so search the whole network.
        raise GpuemoError(f"{_VARIABLE} names {named}, which does not exist.")
    places = (Path(one).expanduser() for one in (named, *_USUAL_PLACES) if one)
    return next((place for place in places if place.is_file()), None)


@cache
def library(network: bool) -> Any:
    """mne-lsl's bindings. liblsl reads its settings once, so a process's first call decides."""
    settings, lsl = own_settings(), _imported()
    if not settings:
        lsl.set_config_content(_QUIET + ("" if network else THIS_MACHINE))
    return lsl


def _imported() -> Any:
    try:
        return import_module("mne_lsl.lsl")
    except ImportError:
        raise GpuemoError(
            "Lab Streaming Layer needs mne-lsl: pip install '.[live]' in a gpuemo checkout. "
            "input=FILE works without it."
        ) from None
    except (OSError, RuntimeError) as error:
        raise GpuemoError(f"mne-lsl cannot load its liblsl ({first_line(error)}).") from None
