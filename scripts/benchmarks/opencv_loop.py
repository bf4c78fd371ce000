"""The usual OpenCV recipe, with the same encoder as ours: python opencv_loop.py INPUT OUTPUT X264_FLAGS..."""

import subprocess
import sys

import cv2
import imageio_ffmpeg

source, target, *encoding = sys.argv[1:]
capture, clahe = cv2.VideoCapture(source), cv2.createCLAHE(3)
size = f"{capture.get(cv2.CAP_PROP_FRAME_WIDTH):.0f}x{capture.get(cv2.CAP_PROP_FRAME_HEIGHT):.0f}"
raw = ["-f", "rawvideo", "-pix_fmt", "bgr24", "-s", size, "-r", str(capture.get(cv2.CAP_PROP_FPS)), "-i", "-"]
words = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", *raw, "-pix_fmt", "yuv420p", *encoding, target]
with subprocess.Popen(words, stdin=subprocess.PIPE) as encoder:
    while (frame := capture.read()[1]) is not None:
        lightness, *colour = cv2.split(cv2.cvtColor(frame, cv2.COLOR_BGR2Lab))
        encoder.stdin.write(cv2.cvtColor(cv2.merge([clahe.apply(lightness), *colour]), cv2.COLOR_Lab2BGR))
sys.exit(encoder.returncode)
