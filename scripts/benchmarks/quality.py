"""How close results come to a known truth."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from skimage.metrics import structural_similarity

from lumalift import enhance_file
from lumalift.pipeline.media.write.files import write_frames

from .clips import FFMPEG, Clips, read_frames
from .timing import run, table

FRAMES, SETTLING = 60, 15
FFMPEG_DENOISERS = [
    *(f"hqdn3d={space}:{space}:{time}:{time}" for space in (3, 6, 12) for time in (6, 12, 24, 48)),
    *(f"atadenoise=0a={level}:0b={2 * level}" for level in (0.03, 0.06, 0.12, 0.24)),
]


def _denoising(clips: Clips) -> None:
    # Our output is always legal, so levels above white in the truth would count as errors.
    clean = [
        replace(frame, planes=(frame.tones.clip(frame.scale.black, frame.scale.white), *frame.planes[1:]))
        for frame in read_frames(clips.at("480p", 8, FRAMES), FRAMES)
    ]
    rng = np.random.default_rng(0)
    noisy, result = clips.scratch / "noisy.y4m", clips.scratch / "denoised.y4m"

    def score(path: Path) -> float:
        pair = (
            np.vstack([f.tones for f in frames[SETTLING:]]) for frames in (read_frames(path, FRAMES), clean)
        )
        return cv2.PSNR(*pair)

    def ffmpeg_score(chain: str) -> float:
        run([*FFMPEG, "-i", noisy, "-vf", chain, result])
        return score(result)

    def with_noise(plane: np.ndarray, sigma: float) -> np.ndarray:
        return np.clip(plane + rng.normal(0.5, sigma, plane.shape), 0, 255).astype(np.uint8)

    rows = []
    for sigma in (4, 10):
        frames = (replace(frame, planes=tuple(with_noise(p, sigma) for p in frame.planes)) for frame in clean)
        write_frames(noisy, frames, overwrite=True)
        best, chain = max((ffmpeg_score(chain), chain) for chain in FFMPEG_DENOISERS)
        enhance_file(noisy, result, stages=["denoise"], overwrite=True)
        rows.append([str(sigma), f"{score(noisy):.1f}", f"{best:.1f}, {chain}", f"{score(result):.1f}"])
    table("Denoising at 480p: luma PSNR in dB", ["Noise added", "Noisy", "FFmpeg's best", "denoise"], rows)


def _dark_photos(folder: Path, scratch: Path) -> None:
    photos, result, rows = sorted((folder / "low").iterdir()), scratch / "photo.png", []
    for name, stages in {"unchanged": [], "clahe": ["clahe"], "pae": ["pae"], "auto": None}.items():
        scores = []
        for photo in photos:
            enhance_file(photo, result, stages=stages, overwrite=True)
            pair = cv2.imread(str(result)), cv2.imread(str(folder / "high" / photo.name))
            similarity = structural_similarity(
                *pair, channel_axis=2, gaussian_weights=True, use_sample_covariance=False
            )
            scores.append((cv2.PSNR(*pair), similarity))
        psnr, ssim = np.mean(scores, 0)
        rows.append([name, f"{psnr:.1f}", f"{ssim:.3f}"])
    table(f"{len(photos)} dark photos against their normal exposures", ["Chain", "PSNR, dB", "SSIM"], rows)


def report(clips: Clips, options: Namespace) -> None:
    _denoising(clips)
    if options.pairs:
        _dark_photos(options.pairs, clips.scratch)
