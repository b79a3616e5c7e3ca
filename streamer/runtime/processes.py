"""What each of our processes sets up: how it loads, how it is stopped, and its priority."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator

NICENESS = 3  # leaves a third of a busy core; with a tenth, the window all but stands still
SWITCH_S = 0.0005  # how long samples on their way to the sound wait for the GIL; usually 5 ms
STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as by nohup
    STOP_SIGNALS.append(signal.SIGHUP)


@contextlib.contextmanager
def loading() -> Iterator[None]:
    """What is loaded stays for good. Searching it for garbage would take a quarter of the start."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def on_stop_signal(stop: Callable[[], object]) -> None:
    """Call `stop` on Ctrl-C, SIGTERM or a hang-up, in place of ending the process."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: stop())


def share_promptly() -> None:
    """For a process that feeds the sound while its other threads save and report."""
    sys.setswitchinterval(SWITCH_S)


def lower_priority() -> None:
    """Better late pictures than broken sound. On Linux, running threads keep theirs."""
    if sys.platform == "win32":
        import ctypes

        this_process, below_normal = ctypes.c_void_p(-1), 0x4000
        ctypes.windll.kernel32.SetPriorityClass(this_process, below_normal)
    else:
        with contextlib.suppress(OSError):
            os.nice(NICENESS)
