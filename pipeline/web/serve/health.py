"""How the cameras are doing, as JSON and as Prometheus metrics."""

from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from lumalift.pipeline.web.serve.camera import Camera

_GAUGES = {
    "up": "1 while the camera gives pictures, else 0.",
    "fps": "Frames enhanced each second.",
    "brightness": "The mean luma before enhancement, from 0 to 255. Absent while there is no picture.",
    "viewers": "Open streams.",
}
_COUNTERS = {
    "frames": "Frames enhanced.",
    "drops": "Frames that this machine was too slow for.",
    "decode_errors": "Damaged packets and frames.",
    "reconnects": "Connections to the camera after the first.",
    "restarts": "Times that the camera's process crashed or hung.",
    "jpeg_frames": "Frames encoded for snapshots and MJPEG.",
    "h264_frames": "Frames encoded for the transport stream.",
}


def health(camera: Camera) -> dict[str, Any]:
    status = camera.status
    return {
        "state": status.state,
        "problem": status.problem or None,
        "source": status.source or None,
        "pid": camera.pid,
        "up": status.state == "live",
        "fps": status.fps,
        "brightness": status.brightness,
        "viewers": camera.streams,
    } | {name: camera.counts[name] for name in _COUNTERS}


class Metrics(Collector):
    def __init__(self, cameras: Mapping[str, Camera]) -> None:
        self._cameras = cameras

    def collect(self) -> Iterator[Metric]:
        figures = {name: health(camera) for name, camera in self._cameras.items()}
        for key, meaning in (_GAUGES | _COUNTERS).items():
            kind = GaugeMetricFamily if key in _GAUGES else CounterMetricFamily
            family = kind(f"lumalift_{key}", meaning, labels=["camera"])
            for name, own in figures.items():
                if own[key] is not None:
                    family.add_metric([name], own[key])
            yield family
