"""The `gpuemo` command. A command's module is imported only when it runs."""

import gc
import io
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from gpuemo import __version__
from gpuemo.core.errors import GpuemoError, check_choice, first_line

COMMANDS = {
    "demo": "run every method on synthetic EEG, and compare them",
    "inspect": "summarise a recording or a data set",
    "evaluate": "score a method, audit it for leaks, and write a report",
    "compare": "compare runs with paired tests",
    "train": "fit a method on a data set, and save the model",
    "predict": "apply a saved model to a recording",
    "live": "apply a saved model to EEG as it arrives",
    "extract": "write named features for other tools",
    "cache": "show the cache's size, or clear it",
    "doctor": "show what is installed, and check each kernel",
}
_CACHING = ("demo", "evaluate", "train", "extract")
_USAGE = """\
gpuemo recognises emotion from EEG by nonlinear dynamics.

usage: gpuemo COMMAND [key=value ...]

{commands}

For a command's settings: gpuemo COMMAND --help
For example: gpuemo evaluate method=awrp dataset=manifest dataset.path=manifest.csv"""


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which unwinds as Ctrl-C does, so that drafts and locks are cleared away."""


def main(arguments: Sequence[str] | None = None) -> int:
    command, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if command in ("-h", "--help", "help"):
        lines = (f"  {name:<10}{purpose}" for name, purpose in COMMANDS.items())
        print(_USAGE.format(commands="\n".join(lines)))
        return 0
    if command == "--version":
        print(f"gpuemo {__version__}")
        return 0
    for stream in (sys.stdout, sys.stderr):  # a terminal may lack µ, or a label's script
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
    try:
        check_choice("The command", command, COMMANDS)
        with import_module("gpuemo.cli._terminal").showing_notes():
            import_module(f"gpuemo.cli.{command}").main(rest)
    except GpuemoError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except MemoryError as error:
        print(
            f"error: This process ran out of memory ({first_line(error)}). Use fewer threads, "
            "shorter windows or fewer channels, or raise the job's limit.",
            file=sys.stderr,
        )
        return 1
    except BrokenPipeError:  # as under `| head`; closing stderr silences the same error at exit
        sys.stderr.close()
        return 141
    except KeyboardInterrupt as interruption:
        resumes = " Finished work is in the cache, so the same command resumes."
        print("Stopped." + resumes * (command in _CACHING), file=sys.stderr)
        return 143 if isinstance(interruption, _Terminated) else 130
    return 0


def command() -> int:
    """`main`, in a process of its own."""
    # Importing the scientific stack makes a million objects that all stay, so sweeping for garbage
    # meanwhile, and again at exit, takes a second and finds none.
    gc.set_threshold(200_000, 20, 100)
    if signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
        signal.signal(signal.SIGTERM, _terminate)
    status = main()
    gc.freeze()
    return status


def _terminate(*_: object) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a second one ends the process at once
    raise _Terminated
