"""What pyproject.toml cannot say: the package list and the optional C extension."""

import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

NATIVE = Path("stages/kernels/native")
# Fused multiply-adds round differently, which would make results depend on the instruction set.
# Python's own -fwrapv keeps the compiler from vectorising indexed loops.
# No sample is NaN, which lets clamps become single instructions; no flag here reorders arithmetic.
GCC_FLAGS = [
    "-O3",
    "-funroll-loops",
    "-ffp-contract=off",
    "-fstrict-overflow",
    "-fno-wrapv",
    "-ffinite-math-only",
    "-fno-signed-zeros",
    "-fno-trapping-math",
]
FLAGS = ["/O2"] if sys.platform == "win32" else GCC_FLAGS


class BuildPy(build_py):
    """The checkout's root is the package, so this script would be installed as one of its modules."""

    def find_package_modules(self, package, package_dir):
        modules = super().find_package_modules(package, package_dir)
        return [module for module in modules if module[:2] != ("lumalift", "setup")]


class BuildExt(build_ext):
    """Forgets an extension that failed to build; an editable install would otherwise stop to look for it."""

    def build_extensions(self):
        super().build_extensions()
        self.extensions = [
            each for each in self.extensions if Path(self.get_ext_fullpath(each.name)).exists()
        ]


setup(
    cmdclass={"build_py": BuildPy, "build_ext": BuildExt},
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
