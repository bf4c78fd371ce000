"""Subtitles, chapters, tags, covers and further tracks are kept, or they are named."""

import pytest

from lumalift.pipeline.media.read.files import open_source
from support.clips import CONTAINERS, beeps, make_clip, opened, pictures, planes, run, times, warned

pytestmark = pytest.mark.usefixtures("folder")
LOSSLESS = {"codec": "ffv1"}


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


def test_of_several_video_tracks_the_default_is_taken():
    options = "-map 0 -map 0 -s:v:0 32x24 -disposition:v:0 0 -disposition:v:1 default"
    run(make_clip("in.mkv", options), "out.mp4")
    assert pictures("out.mp4")[0].width == 64
