import asyncio

from lumalift.pipeline.web.serve.messages import Chunk
from lumalift.pipeline.web.serve.viewer import Viewer


def waiting(viewer):
    async def take_all():
        taken = b""
        while data := await viewer.take(0):
            taken += data
        return taken

    viewer.close()
    return asyncio.run(take_all())


def test_a_slow_viewer_gets_the_newest_jpeg_and_none_twice():
    viewer = Viewer("after")
    viewer.offer(Chunk("after", b"old", 1.0))
    viewer.offer(Chunk("after", b"new", 2.0))
    assert waiting(viewer) == b"new"
    viewer.offer(Chunk("after", b"new", 2.0))
    assert waiting(viewer) == b""


def test_h264_begins_at_a_keyframe_and_skips_to_one(monkeypatch):
    def offer(letters, now):
        monkeypatch.setattr("lumalift.pipeline.web.serve.viewer.monotonic", lambda: now)
        for letter in letters:
            viewer.offer(Chunk("h264", letter.encode(), now, letter.isupper()))

    viewer = Viewer("h264")
    offer("abCd", 0)
    offer("eF", 1)
    assert waiting(viewer) == b"CdeF"
    offer("gh", 2)
    offer("ijKl", 5)
    assert waiting(viewer) == b"Kl"
