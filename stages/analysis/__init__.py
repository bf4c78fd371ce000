"""Measurements of a picture and of how it changes, and their smoothing in time."""
