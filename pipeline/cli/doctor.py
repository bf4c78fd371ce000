"""`lumalift doctor`"""

import logging

from lumalift.pipeline.cli.progress import printable


def _listed(names: list[str]) -> str:
    return ", ".join(names) or "none"


def doctor() -> None:
    """Show versions, the kernels in use, the encoders that work and the cameras."""
    from lumalift.pipeline import opencv_install
    from lumalift.pipeline.archive.reports.facts import versions
    from lumalift.pipeline.cores import available_cores
    from lumalift.pipeline.media.read.cameras import list_cameras
    from lumalift.pipeline.media.write.encoder_check import hardware_encoders, software_encoders
    from lumalift.stages import kernels

    encoders = software_encoders() | hardware_encoders()
    facts = versions() | {
        "cores": str(available_cores()),
        "kernels": f"{kernels.active()} (available: {_listed(kernels.available())})",
        "encoders": _listed([name for name, works in encoders.items() if works]),
        "not working": _listed([name for name, works in encoders.items() if not works]),
        "cameras": _listed([f"{camera.number} {camera.name}" for camera in list_cameras()]),
    }
    for name, fact in facts.items():
        print(printable(f"{name:<{max(map(len, facts))}}  {fact}"))
    if problem := opencv_install.problem():
        logging.getLogger("lumalift").warning(problem)
