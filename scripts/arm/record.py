"""Saves the kernel calls that some chains make on a clip, for replay.py. Usage: record.py CALLS [CLIP]"""

import pickle
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

from benchmarks.clips import Clips, read_frames

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.run.chains import build_chain
from lumalift.stages import kernels
from lumalift.stages.frame import Frame

# `auto` runs the last two only where the picture calls for them.
CHAINS = {"auto": None, "pae": ["pae"], "clahe": ["clahe"], "relight": ["relight"], "dehaze": ["dehaze"]}
WARM_UP, COUNTED = 8, 4  # frames


def calls_of(stages: list | None, frames: list[Frame]) -> list[tuple[str, bytes]]:
    calls, real = [], kernels.implementation(kernels.active())

    def record(name: str, *arguments: object) -> object:
        calls.append((name, pickle.dumps(arguments)))  # now, since some are changed in place
        return getattr(real, name)(*arguments)

    chain = build_chain(load_config(stages=stages))
    for frame in frames[:WARM_UP]:
        chain.process(frame)
    recorders = {name: partial(record, name) for name in kernels.reference.__all__}
    with mock.patch.dict(vars(kernels.loops), recorders):
        for frame in frames[WARM_UP:]:
            chain.process(frame)
    assert calls, "no kernel call was seen"
    return calls


def main(target: str, clip: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        clips = Clips(Path(clip) if clip else None, Path(scratch), WARM_UP + COUNTED)
        frames = read_frames(clips.at("1080p", 8), WARM_UP + COUNTED)
    calls = {name: calls_of(stages, frames) for name, stages in CHAINS.items()}
    Path(target).write_bytes(pickle.dumps((calls, COUNTED * frames[0].tones.size)))


if __name__ == "__main__":
    main(*sys.argv[1:])
