"""Keep SIGTERM and Ctrl-C as the process had them, which Lightning takes over while it trains."""

import signal
import threading
from types import TracebackType
from typing import Any, Self

from lightning.pytorch import Callback, Trainer


class HostSignals(Callback):
    """Both a callback of the trainer, and a context around its `fit`.

    Left alone, Lightning turns SIGTERM into an exit with status 0, and Ctrl-C into one with 1.
    """

    def __enter__(self) -> Self:
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGTERM, signal.SIGINT) if is_main else ()
        self._handlers = {number: signal.getsignal(number) for number in numbers}
        return self

    def on_train_start(self, trainer: Trainer, pl_module: Any) -> None:
        self._restore()
        if trainer.received_sigterm:  # in the moment for which Lightning had it
            trainer._signal_connector.received_sigterm = False
            if self._handlers[signal.SIGTERM] == signal.SIG_DFL:  # it has called any other
                signal.raise_signal(signal.SIGTERM)

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._restore()
        if isinstance(error, SystemExit) and isinstance(error.__context__, KeyboardInterrupt):
            raise error.__context__ from None

    def _restore(self) -> None:
        for number, handler in self._handlers.items():
            if handler is not None:  # None is a handler that was not set from Python
                signal.signal(number, handler)
