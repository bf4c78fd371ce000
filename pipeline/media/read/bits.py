"""Cameras that put 10, 12 or 14 bits into 16-bit samples and do not say so."""

from dataclasses import replace

import numpy as np

from lumalift.pipeline.messages import Warn
from lumalift.pipeline.wording import setting
from lumalift.stages.frame import Frame


def with_true_bits(frame: Frame, bits: int | None) -> Frame:
    """The frame with values of `bits` bits spread over its whole depth."""
    if bits is None or bits >= frame.depth:
        return frame
    top = (1 << frame.depth) - 1
    # Limited range and the zero of chroma scale by powers of two; full-range white is all ones.
    is_plain = frame.full_range and frame.model != "yuv"
    gain = top / ((1 << bits) - 1) if is_plain else 1 << (frame.depth - bits)
    table = np.minimum(np.arange(1 << bits) * gain, top).round().astype(np.uint16)
    return replace(frame, planes=tuple(table.take(plane, mode="clip") for plane in frame.planes))


def advise_on_bits(first: Frame, bits: int | None, warn: Warn) -> None:
    if bits is not None:
        if bits > first.depth:
            warn(f"{setting('input.bits', bits)} has no effect, as the input has only {first.depth} bits")
        return
    if first.depth < 16:
        return
    highest = max(int(plane.max()) for plane in first.planes)
    # A dark colour photo may well stay within 14 bits; thermal cameras, which have 14, are grey.
    usual = (10, 12, 14) if first.model == "gray" else (10, 12)
    if highest and (enough := next((count for count in usual if highest < 1 << count), None)):
        warn(
            f"the values reach only {highest} of 65535; "
            f"if the camera has {enough} bits, add {setting('input.bits', enough)}"
        )
