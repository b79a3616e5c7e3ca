"""The signals that ask a process to stop."""

import signal
import sys
from collections.abc import Callable

STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as by nohup
    STOP_SIGNALS.append(signal.SIGHUP)


def on_stop_signal(stop: Callable[[], object]) -> None:
    """Call `stop` on Ctrl-C, SIGTERM or a hang-up, in place of ending the process."""
    for number in STOP_SIGNALS:
        signal.signal(number, lambda *_: stop())
