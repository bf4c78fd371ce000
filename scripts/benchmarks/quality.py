"""How close results come to a known truth."""

from argparse import Namespace
from collections import defaultdict
from dataclasses import replace
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from skimage import data
from skimage.metrics import structural_similarity

from lumalift import enhance_file
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.frame import Frame

from . import simulation
from .clips import FFMPEG, Clips, read_frames
from .timing import run, table

FRAMES, SETTLING = 60, 15
DENOISING_WIDTH = 640
HQDN3D = [
    f"hqdn3d={space}:{space}:{time}:{time}" for space in (4, 8, 16, 32, 64) for time in (3, 6, 12, 24, 48)
]
ATADENOISE = [f"atadenoise=0a={level}:0b={2 * level}" for level in (0.03, 0.06, 0.12, 0.24)]

HELD_OUT = (data.astronaut, data.camera, data.chelsea, data.rocket, lambda: data.stereo_motorcycle()[0])
"""Tune nothing on these photos: the manual says that no constant was fitted to them."""
NIGHT_SIZE = (432, 288)
NIGHT_STOPS = (4, 6)
NIGHT_HQDN3D = [f"hqdn3d={space}:{space}:{time}:{time}" for space in (1, 2, 4, 8) for time in (1, 4)]
NORMALIZE = "hqdn3d,normalize=smoothing=25:independence=0"
"""Steady over a second, and with one gain for R, G and B, so that it neither flickers nor shifts hues."""
GAMMAS = np.arange(0.2, 1, 0.02)
SCORED = slice(SETTLING, None, 5)


def _ssim(one: np.ndarray, other: np.ndarray) -> float:
    return structural_similarity(
        one, other, channel_axis=2, gaussian_weights=True, use_sample_covariance=False
    )


def _psnr(video: list[np.ndarray], truth: list[np.ndarray]) -> float:
    return cv2.PSNR(np.vstack(video[SCORED]), np.vstack(truth[SCORED]))


def through_ffmpeg(source: Path, filters: str) -> list[np.ndarray]:
    """Stored as lossless RGB, so that nothing is lost after the filters."""
    result = source.with_name("filtered.mkv")
    run([*FFMPEG, "-i", source, "-vf", f"{filters},format=bgr0", "-c:v", "ffv1", result])
    return simulation.play(result)


def _best_by_hand(source: Path, truth: list[np.ndarray], stops: float) -> list[np.ndarray]:
    """The exact gain, after whichever setting of hqdn3d comes nearest to the truth."""
    gain = ":".join(f"{channel}=val*{simulation.restoring_gain(stops):.2f}" for channel in "rgb")
    # In 16 bits, or the gain would multiply the rounding of hqdn3d's output.
    chains = (f"format=yuv420p16le,{denoiser},format=gbrp16le,lutrgb={gain}" for denoiser in NIGHT_HQDN3D)
    return max((through_ffmpeg(source, chain) for chain in chains), key=lambda video: _psnr(video, truth))


def _night_results(source: Path, truth: list[np.ndarray], stops: float) -> dict[str, list[np.ndarray]]:
    dark = simulation.play(source)
    curves = (np.rint(255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8) for gamma in GAMMAS)
    by_gamma = ([cv2.LUT(picture, curve) for picture in dark] for curve in curves)
    return {
        "Unchanged": dark,
        "FFmpeg hqdn3d, histeq": through_ffmpeg(source, "hqdn3d,histeq"),
        "FFmpeg hqdn3d, normalize": through_ffmpeg(source, NORMALIZE),
        "auto": simulation.play(source, preset="auto"),
        "best": simulation.play(source, preset="best"),
        "Gamma curve, best for each clip": max(by_gamma, key=lambda video: _psnr(video, truth)),
        "FFmpeg hqdn3d, best for each clip, and the exact gain": _best_by_hand(source, truth, stops),
    }


def _night_scores(video: list[np.ndarray], truth: list[np.ndarray]) -> tuple[float, float, float]:
    """PSNR, SSIM and flicker: how far the error of the mean brightness moves from one frame to the next."""
    errors = [ours.mean() - true.mean() for ours, true in zip(video, truth, strict=True)]
    similarity = np.mean(list(map(_ssim, video[SCORED], truth[SCORED])))
    return _psnr(video, truth), similarity, np.abs(np.diff(errors[SETTLING:])).mean()


def night_video(clips: Clips, options: Namespace) -> None:
    for with_lamp in (False, True):
        scores = defaultdict(list)
        for photo, stops in product(HELD_OUT, NIGHT_STOPS):
            truth = simulation.hand_held(photo(), NIGHT_SIZE, FRAMES)
            dark = simulation.night(truth, stops)
            if with_lamp:
                lamp = simulation.hand_held(simulation.lamp(photo()), NIGHT_SIZE, FRAMES)
                truth, dark = (list(np.maximum(video, lamp)) for video in (truth, dark))
            source = simulation.record(clips.scratch / "night.mp4", dark)
            for name, video in _night_results(source, truth, stops).items():
                scores[name].append(_night_scores(video, truth))
        rows = []
        for name, by_photo in scores.items():
            psnr, ssim, flicker = np.transpose(by_photo)
            spread = f"{psnr.mean():.1f} ({psnr.min():.1f}-{psnr.max():.1f})"
            rows.append([name, spread, f"{ssim.mean():.2f}", f"{flicker.mean():.2f}"])
        title = (
            f"{len(HELD_OUT)} photos as hand-held video at night, {'with' if with_lamp else 'without'} a lamp"
        )
        table(title, ["Method", "PSNR, dB", "SSIM", "Flicker, levels"], rows)


def _legal_luma(frames: list[Frame]) -> np.ndarray:
    """Our output never passes black or white, so the truth and every rival are clipped there too."""
    return np.vstack([frame.tones.clip(frame.scale.black, frame.scale.white) for frame in frames])


def _denoising(clips: Clips) -> None:
    # Never enlarged or encoded again, which would smooth the truth in favour of a spatial filter.
    shape, small = f"scale='min(iw,{DENOISING_WIDTH})':-2,format=yuv420p", clips.scratch / "clean.y4m"
    run([*FFMPEG, "-i", clips.original, "-frames:v", FRAMES, "-vf", shape, small])
    clean = read_frames(small, FRAMES)
    truth, rng = _legal_luma(clean[SETTLING:]), np.random.default_rng(0)
    noisy, result = clips.scratch / "noisy.y4m", clips.scratch / "denoised.y4m"

    def score(path: Path) -> float:
        return cv2.PSNR(_legal_luma(read_frames(path, FRAMES)[SETTLING:]), truth)

    def ffmpeg_score(chain: str) -> float:
        run([*FFMPEG, "-i", noisy, "-vf", chain, result])
        return score(result)

    def our_score(stage: str) -> float:
        enhance_file(noisy, result, stages=[stage], overwrite=True)
        return score(result)

    def with_noise(plane: np.ndarray, sigma: float) -> np.ndarray:
        return np.clip(plane + rng.normal(0.5, sigma, plane.shape), 0, 255).astype(np.uint8)

    rows, ours = [], ["denoise", "denoise:lookahead=3"]
    for sigma in (4, 10):
        frames = (replace(frame, planes=tuple(with_noise(p, sigma) for p in frame.planes)) for frame in clean)
        write_frames(noisy, frames, overwrite=True)
        best, chain = max((ffmpeg_score(chain), chain) for chain in HQDN3D + ATADENOISE)
        row = [str(sigma), f"{score(noisy):.1f}", f"{best:.1f}, {chain}"]
        rows.append(row + [f"{our_score(stage):.1f}" for stage in ours])
    table("Denoising: luma PSNR in dB", ["Noise added", "Noisy", "FFmpeg's best", *ours], rows)


def _dark_photos(folder: Path, scratch: Path) -> None:
    photos, result, rows = sorted((folder / "low").iterdir()), scratch / "photo.png", []
    for name, stages in {"unchanged": [], "clahe": ["clahe"], "pae": ["pae"], "auto": None}.items():
        scores = []
        for photo in photos:
            enhance_file(photo, result, stages=stages, overwrite=True)
            pair = cv2.imread(str(result)), cv2.imread(str(folder / "high" / photo.name))
            scores.append((cv2.PSNR(*pair), _ssim(*pair)))
        psnr, ssim = np.mean(scores, 0)
        rows.append([name, f"{psnr:.1f}", f"{ssim:.3f}"])
    table(f"{len(photos)} dark photos against their normal exposures", ["Chain", "PSNR, dB", "SSIM"], rows)


def report(clips: Clips, options: Namespace) -> None:
    _denoising(clips)
    if options.pairs:
        _dark_photos(options.pairs, clips.scratch)
