"""What pyproject.toml cannot say: the package list and the C extension.

The extension is optional, so that a machine with no compiler still gets a working install. With
LUMALIFT_REQUIRE_KERNELS=1, as when wheels are built, a failure to compile fails the build.
"""

import os
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

NATIVE = Path("stages/kernels/native")
# For Clang too. Fused multiply-adds round differently, which would make results depend on the processor.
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
# /GL- undoes setuptools' whole-program optimisation, so that code stays in the file it was compiled for.
MSVC_FLAGS = ["/O2", "/std:c11", "/fp:precise", "/GL-"]
# GCC and Clang read a file's instruction set from its source.
MSVC_TARGETS = {"avx2.c": ["/arch:AVX2"], "avx512.c": ["/arch:AVX512"]}


def flags(compiler_type, source):
    if compiler_type == "msvc":
        return MSVC_FLAGS + MSVC_TARGETS.get(Path(source).name, [])
    return GCC_FLAGS


class BuildPy(build_py):
    """The checkout's root is the package, so this script would be installed as one of its modules."""

    def find_package_modules(self, package, package_dir):
        modules = super().find_package_modules(package, package_dir)
        return [module for module in modules if module[:2] != ("lumalift", "setup")]


class BuildExt(build_ext):
    """Gives each source file its own flags, which setuptools has no setting for."""

    def build_extensions(self):
        compile_files, compiler_type = self.compiler.compile, self.compiler.compiler_type

        def compile_each(sources, **options):
            objects = []
            for source in sources:
                objects += compile_files(
                    [source], **options | {"extra_postargs": flags(compiler_type, source)}
                )
            return objects

        self.compiler.compile = compile_each
        super().build_extensions()
        # An editable install would stop to look for an extension that failed to build.
        self.extensions = [
            each for each in self.extensions if Path(self.get_ext_fullpath(each.name)).exists()
        ]


if __name__ == "__main__":  # the cross-compiling scripts import the flags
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
                py_limited_api=True,
                optional=os.environ.get("LUMALIFT_REQUIRE_KERNELS") != "1",
            )
        ],
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )
