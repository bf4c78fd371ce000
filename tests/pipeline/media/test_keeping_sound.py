"""Sound stays whole and in sync between input and output, or the change is named."""

import av
import numpy as np
import pytest

from support.clips import CONTAINERS, beeps, footage, make_clip, opened, run, warned

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("suffix", CONTAINERS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("in.mp4", "-c:a aac"),
        ("in.ts", "-c:v h264 -c:a aac"),
        ("in.avi", "-c:a pcm_alaw -ar 8000"),
        ("in.mov", "-c:a pcm_mulaw -ar 8000"),
        ("in.avi", "-c:a g726 -ar 8000"),
        ("in.mkv", "-c:a libvorbis -ac 6"),
        ("in.mkv", "-c:a pcm_s24le -map 1 -map 0"),
    ],
)
def test_sound_stays_in_sync(name, options, suffix):
    make_clip(name, options, sound=True, seconds=2)
    run(name, f"out.{suffix}")
    assert beeps(f"out.{suffix}") == pytest.approx([0.4, 1.4] if "g726" in options else beeps(name), abs=0.03)


def test_every_sound_track_is_copied_with_its_labels():
    labels = "-metadata:s:a:0 language=fra -metadata:s:a:1 language=deu"
    labels += " -disposition:a:0 0 -disposition:a:1 default"
    make_clip("in.mp4", f"-map 0 -map 1 -map 1 -c:a:1 ac3 {labels}", sound=True)
    assert run("in.mp4", "out.mp4").warnings == ()

    def sound(path):
        with opened(path) as container:
            labels = [(s.language, s.disposition) for s in container.streams.audio]
            return labels, sorted(
                (p.stream.index, p.pts or 0, bytes(p)) for p in container.demux(audio=(0, 1))
            )

    assert sound("out.mp4") == sound("in.mp4")


@pytest.mark.parametrize("late", ["-vf setpts=PTS+0.3/TB -fps_mode passthrough", "-af asetpts=PTS+0.3/TB"])
@pytest.mark.parametrize("codec", ["aac", "pcm_s16le"])
def test_tracks_that_start_apart_stay_apart(late, codec):
    make_clip("in.mkv", f"{late} -c:a {codec}", sound=True)
    run("in.mkv", "out.mp4")
    assert beeps("out.mp4") == pytest.approx(beeps("in.mkv"), abs=0.03)


def test_a_hole_in_converted_sound_is_filled():
    make_clip("in.mkv", "-c:a pcm_s16le -af aselect=not(between(t\\,0.8\\,1.2))", sound=True, seconds=2)
    run("in.mkv", "out.mp4")
    samples = np.concatenate([sound.to_ndarray()[0] for sound in opened("out.mp4").decode(audio=0)])
    assert np.flatnonzero(abs(samples) > 0.2)[-1] / 48000 == pytest.approx(1.6, abs=0.03)


def test_real_footage_keeps_its_frames_and_sound():
    for path in footage("odd/*"):
        result = run(path, "out.mp4", overwrite=True, input={"end": 0.4, "strict": True})
        with av.open(path) as container:
            assert len(opened("out.mp4").streams.audio) == len(container.streams.audio), path.name
        assert result.frames_lost == 0


@pytest.mark.parametrize("suffix", ["mp4", "webm"])
@pytest.mark.parametrize("channels", range(1, 9))
def test_sound_is_converted_whatever_its_number_of_channels(channels, suffix):
    make_clip("in.mkv", f"-c:a pcm_s16le -ac {channels}", sound=True)
    run("in.mkv", f"out.{suffix}")
    with opened(f"out.{suffix}") as container:
        assert next(container.decode(audio=0)).layout.nb_channels == channels


def test_copied_sound_that_changes_its_form_is_named(folder):
    parts = [make_clip(f"{rate}.ts", f"-c:a aac -ar {rate}", sound=True) for rate in (48000, 16000)]
    (folder / "in.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    assert warned(run("in.ts", "out.mp4"), "audio track 1 changes its rate or channels")
    assert not warned(run("in.ts", "out.webm"), "changes its rate")
    assert not run(parts[0], "plain.mp4").warnings
