"""Tells when FFmpeg's error concealment destroys a picture that had arrived whole.

Some recorders leave stray bytes after each H.264 slice. The decoder stumbles over them once the slice is
done, and concealment then paints over all the good blocks before the error. On real losses it helps a lot.
"""

import av
import numpy as np

from lumalift.pipeline.media.pixels import view

_BLOCK = 8
"""Chroma samples along a macroblock."""
_MOST_OF_THE_PICTURE = 0.5


def is_needless(concealed: av.VideoFrame, plain: av.VideoFrame) -> bool:
    """For a stream's first picture, decoded with and without concealment."""
    if concealed.format.name != plain.format.name or plain.format.name not in ("yuv420p", "yuvj420p"):
        return False
    # What a decoder never reached still holds the zeros of a new buffer, which real colour never is.
    has_holes = not view(plain.planes[1], "u1")[::_BLOCK, ::_BLOCK].all()
    before, after = (view(picture.planes[0], "u1") for picture in (plain, concealed))
    return not has_holes and bool(np.mean(before != after) > _MOST_OF_THE_PICTURE)
