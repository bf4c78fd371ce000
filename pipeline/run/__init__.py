"""The runner, which takes frames from a source through a chain to sinks."""
