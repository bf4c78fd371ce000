"""Conversions between colour models and precisions, and the counting and mapping of levels."""
