"""Stages that change colour and leave brightness alone."""
