"""The chain that follows the page's edits."""

from dataclasses import replace
from functools import cache

from lumalift.errors import ConfigError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.media.read.live_source import LiveSource
from lumalift.pipeline.messages import log_warning
from lumalift.pipeline.run.chains import fault_handler, state_delay
from lumalift.pipeline.web.preview.tuning import Tuning, kept_running
from lumalift.stages.chain import Chain, Enhanced, Processor
from lumalift.stages.frame import Format, Frame


class TunedChain(Processor):
    """Whichever chain is being tuned. An edit takes effect with the next frame."""

    def __init__(self, tuning: Tuning, source: LiveSource, *, must_fit: bool) -> None:
        """With `must_fit`, a first chain that does not suit the source is an error."""
        self._tuning, self._source, self._must_fit = tuning, source, must_fit
        self._log_once = cache(log_warning)
        self.passes = (self._advance,)
        self._seen, self.problem = tuning.config, ""
        self._early: list[Enhanced] = []
        self.config = tuning.config
        """That of the running chain, which is not the latest if that one failed."""
        self.chain = self._build(self.config)

    @property
    def is_outdated(self) -> bool:
        return self._tuning.config is not self._seen

    def output_format(self, given: Format) -> Format:
        try:
            return self.chain.output_format(given)
        except ConfigError as error:
            if self._must_fit:
                raise
            self._give_up(error)
            return given

    def restart(self) -> None:
        self.chain.restart()

    def catch_up(self) -> list[Enhanced]:
        """Finishes the frames that the chain holds back. The run still gets them, with its next frame."""
        done = self._push(flush=True)
        self._early += done
        return done

    def redo(self, frame: Frame) -> Enhanced:
        """A frame that has passed, through the latest chain."""
        self.catch_up()
        self._follow_edit(frame.format)
        return self._push(frame, flush=True)[-1]

    def _advance(self, frames: list[Frame], flush: bool) -> list[Enhanced]:
        if self.is_outdated and frames:
            self.catch_up()
            self._follow_edit(frames[0].format)
        if frames and self._source.is_photo:
            self._source.pause(True)
            frames = [replace(frame, photo=True) for frame in frames]  # as `enhance` sees it
        done, self._early = self._early, []
        return done + self._push(*frames, flush=flush or self._source.paused)

    def _push(self, *frames: Frame, flush: bool) -> list[Enhanced]:
        try:
            return self.chain.push(*frames, flush=flush)
        except Exception as error:  # whatever a stage does, the page must live to say so and take an edit
            self._give_up(error)
            return self.chain.push(*frames, flush=flush)

    def _give_up(self, error: Exception) -> None:
        self._warn(f"the chain failed, so the picture is not enhanced until you change it: {error}")
        self.config = self.config.model_copy(update={"stages": ()})
        self.chain = self._build(self.config)

    def _follow_edit(self, given: Format) -> None:
        self._seen, self.problem = self._tuning.config, ""
        chain = self._build(self._seen)
        try:
            chain.output_format(given)
        except ConfigError as error:  # such as a crop that reaches outside the picture
            self.problem = kept_running(error)
        else:
            self.chain, self.config = chain, self._seen

    def _build(self, config: Config) -> Chain:
        chain = Chain(config.stages, config, fault_handler(self._warn))
        is_file = self._source.position is not None  # where nobody can see a delay
        return chain if is_file else state_delay(chain, self._log_once)

    def _warn(self, message: str) -> None:
        self.problem = message[0].upper() + message[1:]
        self._log_once(message)
