"""Runs the main jobs in the working folder and checks their results. It needs no test tools."""

import json
import subprocess
import sys
import traceback
from urllib.request import ProxyHandler, build_opener

import av
import cv2
import numpy as np
from websockets.sync.client import connect

COMMAND = [sys.executable, "-P", "-m", "lumalift"]
FRAMES = 12
PATIENCE = 120  # seconds
DARK = np.dstack([np.tile(np.linspace(4, 60, 160), (96, 1)).astype(np.uint8)] * 3)


def lumalift(*words):
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr, done.stderr
    return done.stdout


def check_brighter_and_still_grey(picture):
    assert picture.shape == DARK.shape
    levels = picture.mean(axis=(0, 1)) * 255 / np.iinfo(picture.dtype).max
    assert levels.min() > DARK.mean() + 10, levels
    assert np.ptp(levels) < 5, levels


def write_clip():
    with av.open("dark.mp4", "w") as container:
        stream = container.add_stream("libx264", 25)
        stream.codec_context.height, stream.codec_context.width = DARK.shape[:2]
        for _ in range(FRAMES):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(DARK, format="rgb24")))
        container.mux(stream.encode(None))


def video():
    lumalift("enhance", "dark.mp4", "-o", "bright.mp4")
    with av.open("bright.mp4") as container:
        pictures = [frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)]
    assert len(pictures) == FRAMES
    check_brighter_and_still_grey(pictures[-1])


def photos():
    jpeg_inside = [cv2.IMWRITE_TIFF_COMPRESSION, cv2.IMWRITE_TIFF_COMPRESSION_JPEG]
    for name, picture, options in [
        ("photo.jpg", DARK, []),
        ("photo.png", DARK, []),
        ("deep.tif", DARK.astype(np.uint16) * 257, []),
        ("jpeg.tif", DARK, [*jpeg_inside, cv2.IMWRITE_TIFF_ROWSPERSTRIP, 16]),
    ]:
        assert cv2.imwrite(name, picture, options)
        lumalift("enhance", name, "-o", f"bright-{name}")
        check_brighter_and_still_grey(cv2.imread(f"bright-{name}", cv2.IMREAD_UNCHANGED))


def report():
    lumalift("enhance", "dark.mp4", "-o", "reported.mp4", "--report", "report.json")
    assert "Verified" in lumalift("verify", "report.json")


def sheet():
    lumalift("compare", "dark.mp4", "-o", "sheet.png")
    assert cv2.imread("sheet.png").std() > 0


def preview():
    words = [*COMMAND, "preview", "dark.mp4", "--no-browser", "--port", "0"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            link = server.stdout.readline().strip().rstrip("/")
            with build_opener(ProxyHandler({})).open(link, timeout=PATIENCE) as page:
                assert b"lumalift" in page.read()
            with connect(f"ws{link.removeprefix('http')}/socket", origin=link, proxy=None) as socket:
                assert json.loads(socket.recv(PATIENCE))
        finally:
            server.terminate()


def main():
    write_clip()
    failed = False
    for job in (video, photos, report, sheet, preview):
        try:
            job()
        except Exception:
            failed = True
            print(f"FAILED {job.__name__}\n{traceback.format_exc()}", flush=True)
        else:
            print(f"ok     {job.__name__}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()
