"""Write what a global chain does at one moment as a .cube LUT."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.jobs.inputs import pictures_in
from lumalift.pipeline.jobs.whole_file import whole_file
from lumalift.pipeline.messages import ignore, log_warning
from lumalift.pipeline.run.chains import build_chain, fault_handler
from lumalift.pipeline.run.runner import enhanced_frames
from lumalift.pipeline.run.span import Span
from lumalift.pipeline.run.warm_up import check_reached, open_before, warm_up_seconds
from lumalift.stages.chain import Chain
from lumalift.stages.frame import Floats, Frame
from lumalift.stages.lut import SampledChain, lattice, looked_up, unit_rgb
from lumalift.stages.tone.methods import even_steps

_CHECKED_PIXELS = 100_000


@dataclass(frozen=True)
class Export:
    time: float | None
    mean_error: float
    """How far the table's result is from the chain's on that frame, in 8-bit levels of R, G and B."""


def export_lut(
    path: str,
    target: Path,
    config: Config,
    *,
    at: float | None,
    size: int,
    per_channel: bool,
    skip_local: bool = False,
    overwrite: bool = False,
) -> Export:
    """`per_channel` makes a 1D table of what happens to greys, instead of a 3D one."""
    if target.suffix.lower() != ".cube":
        raise ConfigError(f"a LUT is written as a .cube file, so end the name {target} in .cube")
    config = _global_part(config, skip_local)
    source, time = open_before(path, config.input, at, warm_up_seconds([config]))
    with source, whole_file(target, [*source.files, *pictures_in([config])], overwrite=overwrite) as working:
        sampled, span = SampledChain(config.stages, config, fault_handler(ignore)), Span.through(time)
        for last in enhanced_frames(source, build_chain(config), span=span):
            sampled.follow(last.before)
        check_reached(source, span, last.before)
        rows = sampled.sample(np.outer(even_steps(size), np.ones(3)) if per_channel else lattice(size))
        title = " ".join(["lumalift", *(spec.name for spec in config.stages)])
        header = f'TITLE "{title}"\nLUT_{1 if per_channel else 3}D_SIZE {size}'
        with working.open("w", encoding="utf-8", newline="\n") as file:
            np.savetxt(file, rows, "%.6f", header=header, comments="")
        table = rows if per_channel else rows.reshape(size, size, size, 3)
        return Export(
            None if last.before.photo else last.before.time, _mean_error(table, last.before, last.after)
        )


def _global_part(config: Config, skip_local: bool) -> Config:
    if config.regions.apply:
        raise ConfigError("a LUT treats the whole picture alike; remove `regions.apply` from the config")
    local = [spec for spec in config.stages if not Chain([spec], config).is_global]
    if not local:
        return config
    names = ", ".join(dict.fromkeys(spec.name for spec in local))
    kept = tuple(spec for spec in config.stages if spec not in local)
    if not (skip_local and kept):
        remedy = (
            "add --skip-local to export the rest" if kept else "choose a global stage such as pae or clhe"
        )
        raise ConfigError(f"a LUT cannot hold {names}, whose result depends on a pixel's place; {remedy}")
    log_warning(f"left out of the LUT: {names}")
    return config.model_copy(update={"stages": kept})


def _mean_error(table: Floats, frame: Frame, enhanced: Frame) -> float:
    step = frame.width * frame.height // _CHECKED_PIXELS + 1
    before, after = (unit_rgb(picture).reshape(-1, 3)[::step] for picture in (frame, enhanced))
    return float(255 * np.abs(looked_up(table, before) - after).mean())
