"""The options that `preview` and `record` share. The config's own rules check their values."""

from typing import Annotated

import typer

SourceArgument = Annotated[
    str | None,
    typer.Argument(
        metavar="SOURCE",
        help="A camera from `lumalift cameras`, a stream URL or a video file; the first camera by default.",
    ),
]
CameraSizeOption = Annotated[
    str | None, typer.Option("--camera-size", metavar="WxH", help="The size to ask of a webcam.")
]
CameraFpsOption = Annotated[
    str | None, typer.Option("--camera-fps", metavar="RATE", help="The frame rate to ask of a webcam.")
]
CameraFormatOption = Annotated[
    str | None,
    typer.Option("--camera-format", metavar="NAME", help="The format to ask of a webcam, such as mjpeg."),
]
RtspTransportOption = Annotated[
    str | None, typer.Option("--rtsp-transport", metavar="tcp|udp|http", help="How an RTSP camera sends.")
]
TimeoutOption = Annotated[
    str | None,
    typer.Option("--timeout", metavar="SECONDS", help="Reconnect after this long without video."),
]
VirtualCameraOption = Annotated[
    bool, typer.Option("--virtual-camera", help="Also offer the result to video-call apps as a camera.")
]


def live_input(
    camera_size: str | None,
    camera_fps: str | None,
    camera_format: str | None,
    rtsp_transport: str | None,
    timeout: str | None,
) -> dict[str, str | None]:
    """The flags as overrides for a config's `input`."""
    return {
        "camera_size": camera_size,
        "camera_fps": camera_fps,
        "camera_format": camera_format,
        "rtsp_transport": rtsp_transport,
        "timeout": timeout,
    }
