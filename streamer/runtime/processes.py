"""What each of our processes sets up: how it loads, how it is stopped, and its priority."""

import contextlib
import gc
import os
import signal
import sys
from collections.abc import Callable, Iterator

NICENESS = 3  # leaves a third of a busy core; with a tenth, the window all but stands still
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


def raise_priority() -> None:
    """Where the user may, so that no other program holds up the sound. New threads inherit it."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            _set_priority_class(ABOVE_NORMAL)
        elif sys.platform == "linux":
            import resource

            # Under such a limit, the kernel kills a real-time process that works for long.
            if resource.getrlimit(resource.RLIMIT_RTTIME)[0] == resource.RLIM_INFINITY:
                os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(1))


def lower_priority() -> None:
    """Better late units or pictures than broken sound. On Linux, running threads keep theirs."""
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            _set_priority_class(BELOW_NORMAL)
        else:
            os.nice(NICENESS)
        if sys.platform == "linux":  # a raised one is inherited
            os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


if sys.platform == "win32":
    import ctypes

    BELOW_NORMAL, ABOVE_NORMAL = 0x4000, 0x8000

    def _set_priority_class(priority: int) -> None:
        this_process = ctypes.c_void_p(-1)
        ctypes.windll.kernel32.SetPriorityClass(this_process, priority)
