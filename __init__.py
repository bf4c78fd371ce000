"""Makes dark, flat or foggy video watchable, in real time, on a CPU.

The names in `__all__` are the public API. Every submodule is internal and may change in any release.
"""

from importlib import import_module

from lumalift.errors import ConfigError, LumaliftError

__version__ = "0.1.0"
__all__ = [
    "ConfigError",
    "EnhancedFrame",
    "Enhancer",
    "FileResult",
    "LumaliftError",
    "enhance_file",
    "enhance_image",
    "frames",
    "register_curve",
    "register_stage",
]

TYPE_CHECKING = False  # typing is slow to import, and the command cannot handle Ctrl-C until this has run
if TYPE_CHECKING:
    from lumalift.pipeline.api.custom_stages import register_curve, register_stage
    from lumalift.pipeline.api.enhancer import Enhancer, enhance_image
    from lumalift.pipeline.api.files import enhance_file
    from lumalift.pipeline.api.iterator import EnhancedFrame, frames
    from lumalift.pipeline.jobs.result import FileResult
else:
    # Imported on first use, because the command imports this package before it prints anything.
    _MODULES = {
        "EnhancedFrame": "api.iterator",
        "enhance_image": "api.enhancer",
        "frames": "api.iterator",
        "Enhancer": "api.enhancer",
        "FileResult": "jobs.result",
        "enhance_file": "api.files",
        "register_curve": "api.custom_stages",
        "register_stage": "api.custom_stages",
    }

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'lumalift' has no attribute {name!r}")
        return getattr(import_module(f"lumalift.pipeline.{_MODULES[name]}"), name)

    def __dir__():
        return __all__
