"""From a config to the chain that runs it."""

from functools import cache

from lumalift.errors import LumaliftError
from lumalift.pipeline.config.model import Config
from lumalift.pipeline.messages import Warn, counted, log_warning
from lumalift.pipeline.wording import setting
from lumalift.stages.chain import Chain
from lumalift.stages.link import OnFault


def build_chain(config: Config, warn: Warn = log_warning) -> Chain:
    return Chain(config.stages, config, fault_handler(warn, strict=config.input.strict))


def state_delay(chain: Chain, warn: Warn = log_warning) -> Chain:
    """For a live source: says how late look-ahead makes the picture, if it does."""
    if chain.delay:
        warn(f"look-ahead delays the picture by {counted(chain.delay, 'frame')}; `lookahead: 0` has no delay")
    return chain


def fault_handler(warn: Warn, *, strict: bool = False) -> OnFault:
    """Warns once of each stage that gives NaN or infinity, or fails if `strict`."""

    @cache
    def on_fault(stage: str) -> None:
        fault = f"the stage '{stage}' gave values that are not finite (NaN or infinity)"
        if strict:
            raise LumaliftError(f"{fault}; mend or remove that stage, or leave out {setting('input.strict')}")
        warn(f"{fault}, so such frames got its last good curve or passed it unchanged; mend or remove it")

    return on_fault
