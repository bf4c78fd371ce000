"""Stages that change brightness and contrast."""
