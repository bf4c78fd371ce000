"""The runner, between made-up sources and sinks. Threads wait for events, never for the clock."""

import threading
import time
from contextlib import closing

import numpy as np
import pytest

from lumalift.pipeline.config.load import load_config
from lumalift.pipeline.media.info import VideoInfo
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Outage, Packet, Source, Start
from lumalift.pipeline.run.chains import build_chain
from lumalift.pipeline.run.queue import FILE_FRAMES, ItemQueue
from lumalift.pipeline.run.runner import enhanced_frames, run
from lumalift.pipeline.run.span import Span
from lumalift.stages.kernels import strips
from lumalift.stages.params import Params
from lumalift.stages.stage import Stage, stage
from support.pictures import chain, colour_scene, grey, scene, yuv
from support.registry import restored_registry  # noqa: F401

ROOM = scene(1, (24, 32), high=110)


def frames(count):
    return [grey(ROOM, number / 10) for number in range(count)]


def sound(time):
    return Packet(None, 1, time, 0.1)


def start():
    return Start(grey(ROOM, 0.0).format, VideoInfo())


class Given(Source):
    def __init__(self, items, max_latency=None):
        self._items, self.max_latency, self.given = items, max_latency, 0

    def read(self):
        yield start()
        for item in self._items:
            self.given += 1
            yield item


class Log(Sink):
    def __init__(self, on_write=lambda frame: None):
        self.calls, self._on_write = [], on_write

    def open(self, format, info):
        self.calls.append(("open", format.width))

    def write(self, frame):
        self._on_write(frame)
        self.calls.append(round(10 * frame.time))

    def carry(self, packet):
        self.calls.append(("sound", round(10 * packet.time)))

    def pause(self):
        self.calls.append("pause")

    def close(self):
        self.calls.append("close")

    def abort(self, *, interrupted):
        self.calls.append(("abort", interrupted))


@pytest.mark.parametrize("cores", [1, 2, 4])
def test_a_file_keeps_its_order_and_reads_a_bounded_way_ahead(cores):
    source = Given([item for frame in frames(100) for item in (frame, sound(frame.time))])
    leads = []
    sink = Log(lambda frame: leads.append(source.given / 2 - 10 * frame.time))
    run(source, chain("denoise", "pae", "clahe", ("scale", {"width": 16})), [sink], cores=cores)
    assert sink.calls == [("open", 16), *(call for n in range(100) for call in (n, ("sound", n))), "close"]
    assert max(leads) <= 2 * FILE_FRAMES + cores + 4


@pytest.mark.parametrize("preset", ["auto", "night", "fog", "best", "surveillance", "pae"])
def test_the_number_of_threads_changes_no_pixel(preset, monkeypatch):
    monkeypatch.setattr(strips, "_STRIP_PIXELS", 100)
    rng = np.random.default_rng(0)
    pictures = [colour_scene(n // 25, (48, 64), high=255 if n == 10 else 70) for n in range(60)]
    video = [
        yuv(picture + rng.integers(0, 6, picture.shape, np.uint8) // 2, n / 30)
        for n, picture in enumerate(pictures)
    ]

    def pixels(cores):
        results = enhanced_frames(Given(video), build_chain(load_config(preset=preset)), cores=cores)
        return [plane.tobytes() for result in results for plane in result.after.planes]

    assert pixels(1) == pixels(2) == pixels(3) == pixels(7)


@pytest.mark.parametrize("cores", [1, 3])
def test_a_span_is_warmed_up_and_sees_past_its_end(cores):
    seen = {}

    @stage("peek", Params)
    class Peek(Stage):
        lookahead = 2

        def process(self, frame, context):
            seen[round(10 * frame.time)] = len(context.later)
            return frame

    source, sink, span = Given(frames(50)), Log(), Span(0.3, 0.6)
    run(source, chain("peek", "pae"), [sink], span=span, cores=cores)
    assert sink.calls == [("open", 32), 3, 4, 5, "close"]
    assert [seen[number] for number in range(6)] == [2] * 6
    assert (span.following.time, source.given) == (0.6, 9)


def test_a_readers_error_comes_after_its_frames():
    seen = []
    with pytest.raises(ZeroDivisionError):
        for result in enhanced_frames(Given(grey(ROOM, 6 / n) for n in (3, 2, 0)), chain("pae", "clahe")):
            seen.append(result.after.time)
    assert seen == [2, 3]


@pytest.mark.parametrize("count", [1, 100])
def test_a_sinks_error_ends_the_run(count):
    sink = Log(lambda frame: 1 // 0)
    with pytest.raises(ZeroDivisionError):
        run(Given(frames(count)), chain(), [sink])
    assert sink.calls == [("open", 32), ("abort", False)]


@pytest.mark.parametrize("cores", [1, 3])
def test_a_stages_error_ends_the_run_and_its_threads(cores):
    @stage("faulty", Params)
    class Faulty(Stage):
        def process(self, frame, context):
            return frame if frame.time < 1 else 1 // 0

    before, source, sink = set(threading.enumerate()), Given(frames(100)), Log()
    with pytest.raises(ZeroDivisionError):
        run(source, chain("pae", "faulty", "clahe"), [sink], cores=cores)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert (sink.calls[-1], source.in_use) == (("abort", False), False)


def test_leaving_the_loop_stops_the_reader():
    before, source = set(threading.enumerate()), Given(frames(100))
    with closing(enhanced_frames(source, chain("pae", "clahe"), cores=3)) as results:
        next(results)
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert source.given < 20


def test_ctrl_c_does_not_wait_for_a_blocked_pipe():
    entered, release = threading.Event(), threading.Event()
    sink = Log(lambda _: entered.set() or release.wait())
    sink.may_hang = True

    def interrupt(result):
        if result.after.time:
            entered.wait()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(Given(frames(9)), chain(), [sink], on_frame=interrupt)
    assert sink.calls == [("open", 32)]
    release.set()


def test_a_stuck_live_sink_costs_the_other_nothing_and_keeps_its_packets():
    written, release = threading.Semaphore(0), threading.Event()
    quick, stuck = Log(lambda _: written.release()), Log(lambda _: release.wait())

    def camera():
        for frame in frames(100):
            yield from (frame, sound(frame.time))
            written.acquire()
        release.set()

    source = Given(camera(), max_latency=1.0)
    run(source, chain("pae"), [quick, stuck])
    numbers = [[call for call in sink.calls if isinstance(call, int)] for sink in (quick, stuck)]
    assert (numbers[0], quick.drops, source.drops) == (list(range(100)), 0, 0)
    assert 0 < stuck.drops == 100 - len(numbers[1])
    assert [call for call in stuck.calls if call not in numbers[1]][1:-1] == [
        ("sound", n) for n in range(100)
    ]


def test_an_outage_pauses_the_sinks_and_restarts_the_chain():
    first, second, third = frames(3)
    again, sink, cuts = start(), Log(), []
    source = Given([first, Outage(), again, second, again, third], max_latency=60)
    sink.max_latency = 60
    run(source, chain("pae"), [sink], on_frame=lambda result: cuts.append(result.cut))
    assert sink.calls == [("open", 32), 0, "pause", ("open", 32), 1, 2, "close"]
    assert cuts == [True] * 3


def test_an_overfull_live_queue_gives_up_only_packets():
    queue, (frame,), starts = ItemQueue(60, lambda: None), frames(1), [start()] * 9000
    for item in (frame, sound(0), *starts):
        queue.put(item)
    assert list(iter(lambda: queue.get(0), None)) == [frame, *starts]


def test_a_live_queue_keeps_a_burst_but_not_a_delay(monkeypatch):
    now, drops, video = 0.0, [], frames(4)
    monkeypatch.setattr(time, "monotonic", lambda: now)
    queue = ItemQueue(1, lambda: drops.append(1))
    for now, item in zip((0, 0, 0, 0, 0.9), [*video[:2], sound(0), *video[2:]], strict=True):  # noqa: B007
        queue.put(item)
    assert queue.get(0) is video[0]
    now = 1.5
    assert queue.get(0) is video[1]  # late, but it may yet catch up
    queue.put(newest := frames(1)[0])
    now = 2.5
    assert (queue.get(0), queue.get(0), queue.get(0), len(drops)) == (sound(0), newest, None, 2)


def test_a_pause_of_the_whole_machine_costs_no_frame(monkeypatch):
    now, drops = 0.0, []
    monkeypatch.setattr(time, "monotonic", lambda: now)
    queue = ItemQueue(1, lambda: drops.append(1))
    for _ in range(3):
        video = frames(20)
        for frame in video:
            queue.put(frame)
        now += 5
        for frame in video:
            now += 0.01
            assert queue.get(0) is frame
    assert not drops
