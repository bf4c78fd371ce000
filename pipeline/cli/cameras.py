"""`lumalift cameras`"""

from lumalift.pipeline.cli.progress import printable


def cameras() -> None:
    """List this machine's webcams, by the numbers and names that preview and record take."""
    from lumalift.pipeline.media.read.cameras import list_cameras, no_camera

    found = list_cameras()
    if not found:
        raise no_camera()
    for camera in found:
        path = f"  ({camera.device})" if camera.device.startswith("/dev/") else ""
        print(printable(f"{camera.number}  {camera.name}{path}"))
