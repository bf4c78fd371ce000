"""Start, stall and restart a real RTSP server."""

import json
import signal
import subprocess
from functools import cache
from pathlib import Path

from support.equipment import missing

SYSTEM_PYTHON = "/usr/bin/python3"
SERVER = Path(__file__).with_name("rtsp_server.py")
SOUNDS = {
    "pcmu": "audio/x-raw,rate=8000,channels=1 ! mulawenc ! rtppcmupay",
    "pcma": "audio/x-raw,rate=8000,channels=1 ! alawenc ! rtppcmapay",
    "aac": "audio/x-raw,rate=16000,channels=1 ! voaacenc ! rtpmp4gpay pt=97",
}


@cache
def is_installed():
    check = "import gi; gi.require_version('GstRtspServer', '1.0')"
    return (
        Path(SYSTEM_PYTHON).exists()
        and subprocess.run([SYSTEM_PYTHON, "-c", check], capture_output=True, check=False).returncode == 0
    )


def camera(size=(96, 64), rate=10, sound=None, encoding="tune=zerolatency"):
    """The pipeline of a camera that shows a moving ball."""
    launch = (
        "videotestsrc is-live=true pattern=ball ! "
        f"video/x-raw,format=I420,width={size[0]},height={size[1]},framerate={rate}/1 ! "
        f"x264enc speed-preset=ultrafast threads=1 key-int-max={rate} {encoding} ! rtph264pay name=pay0 pt=96"
    )
    if sound:
        launch += f" audiotestsrc is-live=true samplesperbuffer=320 ! {SOUNDS[sound]} name=pay1"
    return launch


class RtspServer:
    def __init__(self, launch=None, *, login=None, basic=False, record=False, udp_only=False):
        if not is_installed():
            missing("no RTSP server: install the Debian packages that .ci/run names")
        self._settings = {"login": login, "basic": basic, "record": record, "launch": launch or camera()}
        self._settings["udp_only"] = udp_only
        self.port = 0

    def url(self, login="", path="live"):
        return f"rtsp://{login}{'@' if login else ''}127.0.0.1:{self.port}/{path}"

    def start(self, launch=None):
        """On the same port as before, if it has run before."""
        self._settings["launch"] = launch or self._settings["launch"]
        settings = json.dumps(self._settings | {"port": self.port})
        self._process = subprocess.Popen(
            [SYSTEM_PYTHON, "-I", SERVER, settings], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.port = int(self._process.stdout.readline())

    def stop(self):
        with self._process:
            self._process.kill()

    def stall(self):
        self._process.send_signal(signal.SIGSTOP)

    def resume(self):
        self._process.send_signal(signal.SIGCONT)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
