"""Nothing is lost between input and output, or it is named."""

import struct

import av
import numpy as np
import pytest

from lumalift.errors import ConfigError, LumaliftError
from lumalift.pipeline.media.read.files import open_source
from lumalift.pipeline.media.write.files import write_frames
from lumalift.stages.frame import Frame, Orientation
from support.clips import (
    beeps,
    ffmpeg,
    footage,
    make_clip,
    opened,
    pictures,
    planes,
    rgb,
    run,
    times,
    tracks,
    warned,
)

pytestmark = pytest.mark.usefixtures("folder")
CONTAINERS = ["mp4", "mov", "mkv", "webm"]
LOSSLESS = {"codec": "ffv1"}


def tags(picture):
    return picture.color_range, picture.colorspace, picture.color_primaries, picture.color_trc


@pytest.mark.parametrize(
    ("codec", "suffix"), [("h264", "mp4"), ("hevc", "mov"), ("av1", "mp4"), ("vp9", "webm"), ("ffv1", "mkv")]
)
@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv420p10le"])
def test_codecs_keep_picture_depth_and_tags_and_say_nothing(codec, suffix, pixel_format, capfd):
    colours = "-vf setparams=color_primaries=bt709:color_trc=bt709 -color_range pc -colorspace bt709"
    make_clip("in.mkv", f"-c:v ffv1 -pix_fmt {pixel_format} {colours}", size="96x64")
    if (codec, pixel_format) == ("vp9", "yuv420p10le"):
        assert warned(run("in.mkv", "vp9.webm", output={"codec": codec}), "10-bit depth")
        run("in.mkv", "default.webm")
        assert pictures("default.webm")[0].format.name == pixel_format
        return
    result = run("in.mkv", f"out.{suffix}", output={"codec": codec, "crf": 4})
    before, after = pictures("in.mkv")[5], pictures(f"out.{suffix}")[5]
    assert tracks(f"out.{suffix}") == [("video", codec)]
    assert (tags(after), after.format.components[0].bits) == (tags(before), before.format.components[0].bits)
    assert abs(after.to_ndarray(format="gray").astype(int) - before.to_ndarray(format="gray")).mean() < 2
    assert (result.warnings, capfd.readouterr()) == ((), ("", ""))


@pytest.mark.parametrize(
    "pixel_format", ["yuv420p", "yuv422p10le", "yuv444p16le", "gray", "yuva420p", "gbrp12le"]
)
@pytest.mark.parametrize("size", ["33x17", "1x1"])
def test_ffv1_is_lossless(pixel_format, size):
    make_clip("in.mkv", f"-c:v ffv1 -pix_fmt {pixel_format}", size=size)
    run("in.mkv", "out.mkv", output=LOSSLESS)
    assert [planes(p) for p in pictures("out.mkv")] == [planes(p) for p in pictures("in.mkv")]


def test_ffv1_is_lossless_for_8_bit_rgb():
    make_clip("in.mkv", "-c:v ffv1 -pix_fmt bgr0")
    run("in.mkv", "out.mkv", output=LOSSLESS)
    assert np.array_equal(rgb(pictures("out.mkv")[3]), rgb(pictures("in.mkv")[3]))


@pytest.mark.parametrize("pixel_format", ["yuv420p", "yuv422p10le", "yuv444p", "gray", "gray16le"])
def test_y4m_is_lossless(pixel_format):
    make_clip("in.y4m", f"-pix_fmt {pixel_format} -strict -1 -vf setsar=4/3", size="34x17", rate="30000/1001")
    assert run("in.y4m", "out.y4m").warnings == ()
    assert [planes(p) for p in pictures("out.y4m")] == [planes(p) for p in pictures("in.y4m")]
    assert np.array_equal(times("out.y4m"), times("in.y4m"))
    assert opened("out.y4m").streams.video[0].sample_aspect_ratio * 3 == 4


def test_enhancing_leaves_the_decoders_reference_frames_alone():
    make_clip("in.mp4", seconds=2)
    seen = []
    run(
        "in.mp4",
        "out.mp4",
        stages=["pae"],
        observer=lambda result: seen.append(result.before.planes[0].tobytes()),
    )
    assert seen == [planes(picture)[0] for picture in pictures("in.mp4")]


@pytest.mark.parametrize(
    "options", ["-c:v mjpeg -pix_fmt yuvj422p", "-c:v png -pix_fmt rgb24", "-c:v ffv1 -pix_fmt gray"]
)
def test_8_bit_input_gives_h264_that_browsers_play(options, folder):
    make_clip("in.avi", options)
    run("in.avi", "out.mp4", output={"crf": 5})
    written, data = pictures("out.mp4"), (folder / "out.mp4").read_bytes()
    assert written[0].format.name in ("yuv420p", "yuvj420p")
    assert sum(picture.key_frame for picture in written) == 1
    assert data.index(b"moov") < data.index(b"mdat")
    assert rgb(written[0]).mean((0, 1)) == pytest.approx(rgb(pictures("in.avi")[0]).mean((0, 1)), abs=2.5)


def test_chroma_is_kept_on_request_and_named_otherwise():
    make_clip("in.mp4", "-pix_fmt yuv444p")
    assert warned(run("in.mp4", "auto.mp4"), "4:4:4")
    run("in.mp4", "keep.mp4", output={"chroma": "keep"})
    assert pictures("keep.mp4")[0].format.name == "yuv444p"


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1", "vp9"])
@pytest.mark.parametrize("size", ["1x1", "67x65"])
def test_odd_sizes_lose_no_pixel(codec, size):
    make_clip("in.mkv", "-c:v ffv1", size=size, seconds=0.3)
    run("in.mkv", "out.mkv", output={"codec": codec, "crf": 5})
    before, after = (
        np.frombuffer(planes(p)[0], np.uint8).reshape(p.height, -1).astype(int)
        for p in (pictures("in.mkv")[0], pictures("out.mkv")[0])
    )
    assert abs(after[: before.shape[0], : before.shape[1]] - before).mean() < 3


def test_untagged_video_stays_untagged():
    make_clip("in.mp4")
    run("in.mp4", "out.mp4")
    assert tags(pictures("out.mp4")[0]) == tags(pictures("in.mp4")[0]) == (0, 2, 2, 2)


@pytest.mark.parametrize("codec", ["h264", "hevc", "av1"])
def test_hdr_tags_and_mastering_data(codec):
    display = "G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50)"
    colours = "-vf setparams=color_primaries=bt2020:color_trc=smpte2084 -colorspace bt2020nc"
    hdr = f"-x264-params mastering-display={display}:cll=900,300"
    make_clip("in.mp4", f"{colours} {hdr} -pix_fmt yuv420p10le", size="64x64", seconds=0.3)
    assert run("in.mp4", "out.mp4", output={"codec": codec}).warnings == ()
    with open_source("out.mp4") as source:
        assert (source.first.transfer, source.first.matrix, source.info.light_level) == (
            "pq",
            "bt2020",
            (900, 300),
        )
        points, *nits = source.info.mastering_display
    assert (*points[:2], *nits) == pytest.approx((0.68, 0.32, 0.005, 1000), abs=1e-3)
    assert warned(run("in.mp4", "out.mkv", output=LOSSLESS), "HDR mastering")


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_varying_rate_rotation_mirror_and_pixel_aspect(suffix):
    make_clip(
        "plain.mp4",
        "-vf setsar=4/3,settb=1/1000,setpts=N*N*11+N*7 -fps_mode passthrough -enc_time_base 1/1000",
    )
    ffmpeg("-display_rotation", 90, "-display_hflip", "-i", "plain.mp4", "-c", "copy", "in.mp4")
    run("in.mp4", f"out.{suffix}")
    assert times(f"out.{suffix}") == pytest.approx(times("in.mp4"), abs=1e-6)
    before, after = (
        np.sign(struct.unpack("9i", pictures(name)[0].side_data["DISPLAYMATRIX"]))[[0, 1, 3, 4]].tolist()
        for name in ("in.mp4", f"out.{suffix}")
    )
    assert after == before
    assert float(opened(f"out.{suffix}").streams.video[0].sample_aspect_ratio) == pytest.approx(
        4 / 3, abs=0.01
    )


@pytest.mark.parametrize("title", [None, "Gate"])
def test_matroska_gets_the_pixel_aspect_that_ffv1_cannot_carry(title):
    make_clip("in.mkv", "-vf setsar=12/11" + (f" -metadata:s:v title={title}" if title else ""), sound=True)
    run("in.mkv", "out.mkv", output=LOSSLESS)
    video = opened("out.mkv").streams.video[0]
    assert (video.sample_aspect_ratio * 11, video.metadata.get("title")) == (12, title)
    assert beeps("out.mkv") == pytest.approx([0.4], abs=0.03)


def test_the_last_frame_keeps_its_length():
    make_clip("in.mp4")
    run("in.mp4", "out.mp4", output={"speed": "veryfast"})
    assert opened("out.mp4").duration == 1_000_000


def test_transparency_is_kept_or_named():
    make_clip("in.mkv", "-c:v ffv1 -vf format=yuva420p,lut=a=100 -pix_fmt yuva420p")
    assert warned(run("in.mkv", "out.mp4"), "transparency")
    run("in.mkv", "out.webm")
    with open_source("out.webm") as source:
        assert source.first.alpha.mean() == pytest.approx(100, abs=2)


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


@pytest.fixture
def film(folder):
    (folder / "words.srt").write_text("1\n00:00:00,500 --> 00:00:01,500\nGrüß dich\n", encoding="utf-8")
    chapters = "".join(f"[CHAPTER]\nTIMEBASE=1/1\nSTART={n}\nEND={n + 1}\ntitle=Part {n}\n" for n in range(3))
    (folder / "facts.txt").write_text(f";FFMETADATA1\ntitle=Yard\ncamera=North gate\n{chapters}")
    options = "-map 0 -map 1 -map 2 -map_metadata 3 -c:a aac -c:s srt -g 5"
    return make_clip("in.mkv", options, sound=True, seconds=3, inputs=["words.srt", "facts.txt"])


def subtitles(path):
    with opened(path) as container:
        start = times(path)[0]
        return [
            (
                round(p.pts * float(p.time_base) - start, 1),
                round(p.duration * float(p.time_base), 1),
                line.dialogue.decode(),
            )
            for p in container.demux(subtitles=0)
            if p.size
            for line in p.decode()
            if line.dialogue
        ]


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_subtitles_chapters_and_metadata_there_and_back(film, suffix):
    assert not warned(run(film, f"out.{suffix}"), "not kept")
    assert not warned(run(f"out.{suffix}", "back.mkv"), "not kept")
    for path in (f"out.{suffix}", "back.mkv"):
        assert subtitles(path) == [(0.5, 1, "Grüß dich")]
        with opened(path) as container:
            found = {key.lower(): value for key, value in container.metadata.items()}
            assert (found["title"], found["camera"]) == ("Yard", "North gate")
            assert [c["metadata"]["title"] for c in container.chapters()] == ["Part 0", "Part 1", "Part 2"]


def test_start_and_end_cut_every_track(film):
    run(film, "out.mkv", input={"start": 1.2, "end": 2.7}, output=LOSSLESS)
    assert [planes(p) for p in pictures("out.mkv")] == [planes(p) for p in pictures(film)[12:27]]
    assert beeps("out.mkv") == pytest.approx([0.2, 1.2], abs=0.03)
    assert subtitles("out.mkv") == [(0, 0.3, "Grüß dich")]
    assert [c["metadata"]["title"] for c in opened("out.mkv").chapters()] == ["Part 1", "Part 2"]
    assert opened("out.mkv").duration / 1e6 == pytest.approx(1.5, abs=0.1)


def test_bare_frames_name_what_they_leave(film):
    assert run(film, "out.y4m").warnings == (
        "not kept in Y4M: 1 audio track, 1 subtitle track, the chapters",
    )


@pytest.mark.parametrize("suffix", CONTAINERS)
def test_cover_art_is_not_taken_for_the_video(suffix):
    make_clip("cover.png", "-pix_fmt rgb24 -frames:v 1", size="20x20")
    make_clip(
        "in.mp4", "-map 1 -map 0 -c:v:0 copy -c:v:1 h264 -disposition:v:0 attached_pic", inputs=["cover.png"]
    )
    result = run("in.mp4", f"out.{suffix}")
    assert result.frames_written == 10
    kept = [stream.codec_context.width for stream in opened(f"out.{suffix}").streams.video] == [64, 20]
    assert kept == (suffix in ("mp4", "mkv")) != warned(result, "cover")


def test_attachments_and_second_videos(folder):
    (folder / "font.ttf").write_bytes(b"glyphs")
    make_clip("in.mkv", "-map 0 -map 0 -attach font.ttf -metadata:s:t mimetype=font/ttf")
    assert warned(run("in.mkv", "out.mkv"), "video track 2")
    assert opened("out.mkv").streams.attachments[0].data == b"glyphs"
    assert warned(run("in.mkv", "out.mp4"), "font.ttf")


def test_tags_that_are_not_utf_8(folder):
    make_clip("plain.mkv", "-metadata title=cafe")
    (folder / "in.mkv").write_bytes((folder / "plain.mkv").read_bytes().replace(b"cafe", b"caf\xe9"))
    run("in.mkv", "out.y4m")
    with open_source("in.mkv", side_tracks=True) as source:
        assert source.info.tracks.tags["title"].startswith("caf")


def test_frames_from_no_file():
    frames = [
        Frame((np.full((16, 32), 20 * n, np.uint8),) * 3, "rgb", orientation=Orientation(True, True))
        for n in range(5)
    ]
    assert write_frames("out.mp4", frames, 5) == 5
    assert times("out.mp4") == pytest.approx([0, 0.2, 0.4, 0.6, 0.8])
    assert (rgb(pictures("out.mp4")[4]).mean(), pictures("out.mp4")[0].rotation) == pytest.approx(
        (80, -90), abs=2
    )
    assert write_frames("out.png", frames) == 1


@pytest.mark.parametrize("codec", ["mpeg4", "prores_ks", "mjpeg", "png"])
def test_encoders_by_ffmpeg_name(codec):
    make_clip("in.ts", "-c:v h264")
    run("in.ts", "out.mov", output={"codec": codec})
    assert abs(rgb(pictures("out.mov")[0]) - rgb(pictures("in.ts")[0])).mean() < 12


@pytest.mark.parametrize(
    ("target", "output", "words"),
    [
        ("out.mp4", {"codec": "h246"}, "did you mean h264"),
        ("out.mp4", {"codec": "aac"}, "no video encoder"),
        ("out.webm", {"codec": "h264"}, "WEBM cannot hold"),
        ("out.mp4", {"crf": 60}, "0 to 51"),
        ("out.xyz", {}, r"\.mp4"),
    ],
)
def test_impossible_outputs(target, output, words, folder):
    source = make_clip(folder / "in.mp4")
    with pytest.raises(ConfigError, match=words):
        run(source, target, output=output)
    assert list(folder.iterdir()) == [source]


def nvenc_starts():
    """Asks FFmpeg itself, so that lumalift does not decide which outcome is right."""
    encoder = av.CodecContext.create("h264_nvenc", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.framerate = 256, 256, "yuv420p", 10
    try:
        encoder.open()
    except av.FFmpegError:
        return False
    return True


@pytest.mark.skipif("h264_nvenc" not in av.codecs_available, reason="this FFmpeg is built without NVENC")
def test_a_hardware_encoder_works_or_says_why_not(folder):
    source = make_clip(folder / "in.mp4", size="256x256", seconds=0.2)
    if nvenc_starts():
        run(source, "out.mp4", output={"codec": "h264_nvenc"})
        assert abs(rgb(pictures("out.mp4")[0]) - rgb(pictures(source)[0])).mean() < 12
    else:
        with pytest.raises(LumaliftError, match=r"h264_nvenc does not start.*needs its device and driver"):
            run(source, "out.mp4", output={"codec": "h264_nvenc"})
        assert list(folder.iterdir()) == [source]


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


def test_of_several_video_tracks_the_default_is_taken():
    options = "-map 0 -map 0 -s:v:0 32x24 -disposition:v:0 0 -disposition:v:1 default"
    run(make_clip("in.mkv", options), "out.mp4")
    assert pictures("out.mp4")[0].width == 64
