"""Other ways in which a command is told to stop."""

import signal


def stop_as_on_ctrl_c() -> None:
    """SIGTERM and a closed terminal then also keep what was done, and leave no unfinished file."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        signal.signal(signal.SIGHUP, signal.default_int_handler)
