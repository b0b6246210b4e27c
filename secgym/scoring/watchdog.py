"""Interrupting an algorithm that hangs, at no cost to those that do not."""

import inspect
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from secgym.errors import BadInput
from secgym.scoring.rollout import Rollout, WholeEpisodes

_DECISIONS = (Rollout.__init__.__code__, Rollout.offer.__code__, WholeEpisodes.play.__code__)


def patience() -> float:
    """The seconds that a user's algorithm may spend on one decision."""
    text = os.environ.get("SECGYM_PATIENCE", "10")
    try:
        return float(text)
    except ValueError:
        raise BadInput(f"SECGYM_PATIENCE should be a number of seconds, got {text!r}") from None


@contextmanager
def watchdog() -> Iterator[None]:
    """Raise `TimeoutError` inside a decision that outlasts `patience`, so that its traceback shows where it is stuck.

    It needs a timer signal: off the main thread, on Windows, or if the timer is taken, it does nothing.
    """
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not (on_main_thread and hasattr(signal, "setitimer")) or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return
    limit = patience()
    watched: tuple[FrameType, int] | None = None
    since = 0.0

    def look(_: int, frame: FrameType | None) -> None:
        nonlocal watched, since
        while frame and frame.f_code not in _DECISIONS:
            if "numba" in frame.f_code.co_filename:  # compiling is not hanging
                since = time.monotonic()
            frame = frame.f_back
        episode = frame.f_locals["self"] if frame else None
        decision = frame and (frame, inspect.getattr_static(getattr(episode, "game", None), "round", 0))
        if not episode or decision != watched:
            watched, since = decision, time.monotonic()
        elif time.monotonic() - since > limit and episode.player.is_users:
            raise TimeoutError(f"no decision after {limit:g} s. If it needs longer, set SECGYM_PATIENCE")

    usual = signal.signal(signal.SIGALRM, look)
    signal.setitimer(signal.ITIMER_REAL, 0.25, 0.25)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, usual or signal.SIG_DFL)
