"""Every stage and preset, over long and varied sequences, on this processor and on imagined others."""

from importlib import import_module

import numpy as np
import pytest

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.config.presets import preset_files
from lumalift.stages.catalog import stage_types
from support.nudging import nudge, tampered_stages
from support.pictures import colour_scene

SIZE = 36, 48
STAGES = [
    "match:histogram=1,4,2" if name == "match" else name
    for name, entry in stage_types().items()
    if not entry.params.__name__.endswith(" parameters")  # those that other tests register
]
AT_THEIR_LIMITS = [
    "exposure:target=0.8,max_gain=256,backlight=2,saturation=1.2",
    "exposure:target=0.1,max_gain=1.0001,saturation=0",
    "plip:gamma=255.00000000000006,y4=24.999999",
    "plip:blend=curve,y4=1e-9,phi=100",
    "plip-he:gamma=1e6",
    "gamma:gamma=0.01",
    "log:amount=1e-6",
    "exp:amount=100",
    "white-balance:limit=4",
    "deflicker:limit=1",
    "denoise:luma=8,chroma=0,steps=0",
]
CHAINS = {f"preset {name}": {"preset": name} for name in preset_files()} | {
    stage: {"stages": [stage]} for stage in STAGES + AT_THEIR_LIMITS
}
FORMATS = [
    ("yuv", 8, False, "sdr"),
    ("yuv", 10, False, "hlg"),
    ("rgb", 16, True, "sdr"),
    ("gray", 8, True, "sdr"),
    ("yuv", 12, True, "sdr"),
    ("rgb", 8, True, "sdr"),
    ("yuv", 16, False, "pq"),
    ("yuv", 10, False, "sdr"),
    ("gray", 14, False, "sdr"),
]
COLOR_MODES = ["luma", "rgb-ratio", "channels", "hsv", "lab"]


def shots(rng):
    """Runs of RGB pictures on 0..1, in a random order."""

    def place(brightest):
        return colour_scene(rng.integers(1000), SIZE) / 255 * brightest

    def grainy(picture, frames, deviation=0.006):
        return [picture + rng.normal(0, deviation, picture.shape) for _ in range(frames)]

    dusk, night, day, fog = place(rng.uniform(0.2, 0.5)), place(rng.uniform(0.03, 0.2)), place(1), place(0.2)
    lamp = np.where(np.arange(SIZE[1])[:, None] < 9, 1, night)
    runs = [
        [dusk * gain for gain in np.linspace(1, 0, 14)] + [night * gain for gain in np.linspace(0, 1, 8)],
        [*grainy(night, 6), night * 5, night + 0.8, *grainy(night, 4)],
        grainy(np.maximum(dusk - 0.08, 0), 12, 0.002),
        [day] * 3 + [np.roll(day, 3 * step, 1) for step in range(5)],
        [night * 0] * 4 + [night * 0 + 1] * 3 + [night * 0 + 0.3] * 2,
        [rng.random(night.shape) for _ in range(4)],
        [lamp if step % 4 < 2 else night for step in range(8)],
        [np.round(day * 0.8)] * 5,
        grainy(fog + 0.5, 6),
    ]
    return [picture for index in rng.permutation(len(runs)) for picture in runs[index]]


def frames_of(seed):
    """Imports late, so as to use whichever copy of the stages is in force."""
    convert, frame = import_module("lumalift.stages.image.convert"), import_module("lumalift.stages.frame")
    rng = np.random.default_rng(seed)
    model, depth, full_range, transfer = FORMATS[seed % len(FORMATS)]
    time = 0.0
    for picture in shots(rng):
        time += rng.choice([1 / 30, 1 / 8, 0.4], p=[0.5, 0.45, 0.05])
        rgb = convert.from_array((np.clip(picture, 0, 1) * 65535).astype(np.uint16))
        chroma = rgb.planes[0][::2, ::2]
        planes = rgb.planes if model == "rgb" else (rgb.planes[0], chroma, chroma)
        like = frame.Frame(planes, "rgb" if model == "rgb" else "yuv", depth, full_range)
        planes = rgb.planes if model == "rgb" else convert.conform(rgb, like).planes
        if model == "rgb" and depth == 8:
            planes = tuple((plane >> 8).astype(np.uint8) for plane in planes)
        planes = planes[:1] if model == "gray" else planes
        yield frame.Frame(planes, model, depth, full_range, transfer=transfer, time=float(time))


def chain_of(config, seed, *on_fault):
    chain = import_module("lumalift.stages.chain")
    types = import_module("lumalift.stages.catalog").stage_types()
    steps = [chain.StageSpec(s.name, types[s.name].params(**s.params.model_dump())) for s in config.stages]
    color = config.color if seed % 2 else COLOR_MODES[seed // 2 % len(COLOR_MODES)]
    smoothing = 0 if seed % 7 == 6 else config.smoothing
    return chain.Chain(steps, chain.ChainSettings(color=color, smoothing=smoothing), *on_fault)


def results(config, seed):
    """A chain with no `on_fault` raises if a stage gives NaN or infinity."""
    chain, found = chain_of(config, seed), []
    for frame in frames_of(seed):
        found.append((frame, chain.process(frame)))
        assert np.isfinite(chain.tone_curve()).all()
    return found


def structure(frame):
    """The spread of large blocks, which denoising leaves alone."""
    return frame.tones.reshape(3, 12, 4, 12).mean((1, 3)).std()


def seeds_for(name):
    """Each chain gets the commonest format, and the chains share out the others."""
    first = list(CHAINS).index(name)
    count = 4 if name.startswith(("preset", "exposure")) else 1
    return [first * len(FORMATS), *range(1 + count * first, 1 + count * (first + 1))]


@pytest.mark.parametrize("name", CHAINS)
@pytest.mark.integration
def test_no_frame_is_ruined_and_none_hangs_on_the_last_bit(name):
    config = load_config(**CHAINS[name])
    for seed in seeds_for(name):
        here = results(config, seed)
        with tampered_stages(nudge(seed)):
            elsewhere = results(config, seed)
        for (before, after), (_, other) in zip(here, elsewhere, strict=True):
            where = f"seed {seed} at {before.time:.2f} s"
            assert after.format == before.format
            assert all(map(np.array_equal, after.planes, other.planes)), where
            if name.startswith("preset") and structure(before) > 0.02 * before.scale.span:
                assert structure(after) > structure(before) / 4, where
            if before.model == "yuv":
                cast = max(abs(plane.mean() / before.chroma_zero - 1) for plane in after.planes[1:])
                assert cast < 0.5, where


def test_the_nudging_reaches_the_stages():
    with tampered_stages(nudge(0)):
        point = import_module("lumalift.stages.tone.curves.point")
        x = np.linspace(0.1, 0.9, 50)
        difference = abs(point.gamma(x, point.GammaParams(gamma=0.7)) / x**0.7 - 1)
    assert 0 < difference.max() < 1e-15


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("name", ["preset auto", "preset night", "preset webcam", "preset plip"])
def test_a_spell_of_bad_values_is_named_and_poisons_nothing(name, bad):
    config, faults, spell = load_config(**CHAINS[name]), [], range(20, 32)
    picture = colour_scene(3, SIZE, high=60)

    def play(spoilt):
        now = -1

        def spoil(result, place):
            return result * 0 + bad if now in spoilt and np.asarray(result).dtype.kind == "f" else result

        with tampered_stages(spoil), np.errstate(all="ignore"):
            chain, convert = (
                chain_of(config, 1, faults.append),
                import_module("lumalift.stages.image.convert"),
            )
            found = []
            for now in range(60):
                found.append(convert.to_array(chain.process(convert.from_array(picture, time=now / 30))))
                assert np.isfinite(chain.tone_curve()).all()
            return np.array(found, float)

    calm, troubled = play(()), play(spell)
    assert set(faults) <= {step.name for step in config.stages}
    assert faults
    assert abs(troubled[spell.stop :] - calm[spell.stop :]).mean((1, 2, 3)).max() < 1
    for frame in troubled[spell]:
        assert min(abs(frame - calm[spell.start]).mean(), abs(frame - picture).mean()) < 6
