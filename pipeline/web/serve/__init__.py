"""`lumalift serve`: enhanced cameras that other programs pull over HTTP."""
