"""Cameras and streams: sources that run on their own clock, and what records them."""
