"""Sinks: videos, pictures, recordings, streams and the virtual camera."""
