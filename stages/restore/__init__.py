"""Stages that remove a fault of the camera or the codec."""
