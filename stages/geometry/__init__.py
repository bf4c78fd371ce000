"""Stages that change which part of the picture is shown, or at what size."""
