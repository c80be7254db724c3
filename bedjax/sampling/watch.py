"""The user's side of a run: the progress that it shows, its time limit, and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bedjax.sampling.run import Stop


class Watch:
    """The time counts from when it is made."""

    def __init__(self, progress: Callable[[str], None] | None, max_minutes: float | None) -> None:
        self.tell = progress or (lambda line: None)
        self.started, self._max_minutes = time.monotonic(), max_minutes
        self._has_draws = self._is_interrupted = False
        self.aside = ""  # a sentence that follows every line of progress

    def reason_to_stop(self, line: str) -> Stop | None:
        """Show a line of progress, and say whether the user wants the run to end."""
        self._has_draws = True
        self.tell(f"{line}. {self.aside}" if self.aside else line)
        if self._is_interrupted:
            return Stop.INTERRUPTED
        minutes = (time.monotonic() - self.started) / 60
        is_late = self._max_minutes is not None and minutes >= self._max_minutes
        return Stop.OUT_OF_TIME if is_late else None

    @contextmanager
    def deferring_interrupt(self) -> Iterator[None]:
        """Once there are draws to save, a first Ctrl-C only asks the run to stop."""

        def handle(*_: object) -> None:
            if self._is_interrupted or not self._has_draws:
                raise KeyboardInterrupt
            self._is_interrupted = True

        is_ours = threading.current_thread() is threading.main_thread()
        previous = signal.signal(signal.SIGINT, handle) if is_ours else None
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, previous)
