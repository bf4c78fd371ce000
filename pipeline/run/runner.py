"""Source -> Chain -> Sinks. Every job is one `run`, or one loop over `enhanced_frames`."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import ExitStack, closing

from lumalift.pipeline.cores import available_cores
from lumalift.pipeline.media.sink import Sink
from lumalift.pipeline.media.source import Outage, Packet, Source, Start
from lumalift.pipeline.run.span import Span
from lumalift.pipeline.run.threads import BackgroundWriter, ChainWorkers, Prefetcher
from lumalift.stages.chain import Enhanced, Processor
from lumalift.stages.frame import Frame
from lumalift.stages.kernels import strips

Progress = Callable[[int, int | None], None]
"""Hears the frames done and, if the input tells, the number expected."""
_Output = Start | Enhanced | Packet | Outage
"""A source's item, after the chain."""

_IDLE = 0.03
"""Seconds without an item from the source, after which the runner looks up from waiting."""
_MAX_WORKERS = 4
"""The slowest stage sets the pace, so more would only hold more frames."""
_BUSY_WITHOUT_STRIPS = 2
"""So many cores are kept busy by the codecs and the chain. With more, kernels divide each frame too."""


def run(
    source: Source,
    chain: Processor,
    sinks: Sequence[Sink] = (),
    *,
    span: Span | None = None,
    cores: int | None = None,
    stop: Callable[[], bool] = lambda: False,
    on_frame: Callable[[Enhanced], object] = lambda _: None,
    on_idle: Callable[[], object] = lambda: None,
) -> None:
    """Runs until the source or the span ends, or `stop` says so, and then closes the sinks.

    When anything falls behind, a file waits and a live source drops frames; see `Source.max_latency`.
    The callbacks run in the calling thread. `on_idle` is called while no frame comes.
    """
    live = source.max_latency is not None
    with ExitStack() as stack:
        writers = [stack.enter_context(BackgroundWriter(sink, live=live)) for sink in sinks]
        for writer in writers:  # all hear of the end before any is waited for
            stack.callback(writer.finish)
        for item in stack.enter_context(closing(_outputs(source, chain, span or Span(), cores, stop))):
            if item is None:
                on_idle()
                for writer in writers:
                    writer.check()
                continue
            if isinstance(item, Enhanced):
                on_frame(item)
            for writer in writers:
                writer.put(item.after if isinstance(item, Enhanced) else item)


def enhanced_frames(
    source: Source, chain: Processor, *, span: Span | None = None, cores: int | None = None
) -> Generator[Enhanced, None, None]:
    """A run with no sinks, as an iterator. Close it before the source, unless it has ended."""
    with closing(_outputs(source, chain, span or Span(), cores, lambda: False)) as outputs:
        yield from (item for item in outputs if isinstance(item, Enhanced))


def _outputs(
    source: Source, chain: Processor, span: Span, cores: int | None, stop: Callable[[], bool]
) -> Generator[_Output | None, None, None]:
    """The source's items, with the frames enhanced. None means that nothing has come.

    They keep their order, except that packets overtake the frames which the chain holds back.
    """
    items = span.cut(source.read(), chain.delay)
    cores = cores or available_cores()
    threads = min(max(cores - 1, 1), chain.useful_threads, _MAX_WORKERS)  # the decoder keeps a core busy
    strip_threads = cores if cores > _BUSY_WITHOUT_STRIPS else 1
    # The frames that the workers have, and the packets that wait for their turn among those.
    pending: deque[Future[list[Enhanced]] | Packet] = deque()

    def is_oldest_due(has_input: bool) -> bool:
        """Whether there is nothing better to do than wait for it: no worker can be given another frame."""
        if not pending or isinstance(pending[0], Packet):
            return bool(pending)
        return not has_input or sum(isinstance(item, Future) for item in pending) >= threads

    def oldest() -> Iterator[_Output]:
        item = pending.popleft()
        yield from [item] if isinstance(item, Packet) else span.within(item.result())

    def pushed(*frames: Frame, flush: bool = False) -> Iterator[_Output]:
        with strips.threads(strip_threads):
            return span.within(chain.push(*frames, flush=flush))

    def all_that_is_left() -> Iterator[_Output]:
        while pending:
            yield from oldest()
        yield from pushed(flush=True)

    def restarted(start: Start) -> Start:
        chain.restart()
        return Start(chain.output_format(start.format), start.info)

    if source.max_latency is None:  # a file's sinks open before any other thread touches it
        start = next(items)
        assert isinstance(start, Start)
        yield restarted(start)
    workers = ChainWorkers(chain.passes, threads, strip_threads)
    with Prefetcher(source, items) as reader, closing(workers):
        while not (reader.queue.is_finished or stop()):
            if is_oldest_due(has_input=len(reader.queue) > 0):
                yield from oldest()
                continue
            item = reader.queue.get(_IDLE)
            if isinstance(item, Frame) and threads > 1:
                pending.append(workers.submit(item))
            elif isinstance(item, Frame):  # a single worker would only add two hand-overs
                yield from pushed(item)
            elif isinstance(item, Packet):
                pending.append(item)
            elif item is None:
                yield None
            else:  # a Start or an Outage ends the video so far
                yield from all_that_is_left()
                yield restarted(item) if isinstance(item, Start) else item
        yield from all_that_is_left()
