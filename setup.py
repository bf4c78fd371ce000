"""What pyproject.toml cannot say: the package list and the optional C extension."""

import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup

NATIVE = Path("stages/kernels/native")
# Fused multiply-adds round differently, which would make results depend on the instruction set.
# Python's own -fwrapv keeps the compiler from vectorising indexed loops.
GCC_FLAGS = ["-O3", "-ffp-contract=off", "-fno-trapping-math", "-fstrict-overflow", "-fno-wrapv"]
FLAGS = ["/O2"] if sys.platform == "win32" else GCC_FLAGS

setup(
    package_dir={"lumalift": "."},
    packages=[
        "lumalift",
        *(f"lumalift.{name}" for name in find_packages(include=["configs", "pipeline*", "stages*"])),
    ],
    ext_modules=[
        Extension(
            "lumalift.stages.kernels._native",
            sources=sorted(path.as_posix() for path in NATIVE.glob("*.c")),
            depends=sorted(path.as_posix() for path in NATIVE.glob("*.h")),
            extra_compile_args=FLAGS,
            py_limited_api=True,
            optional=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
