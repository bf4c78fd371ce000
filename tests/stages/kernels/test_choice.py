"""Which kernels run, and what a user is told when the compiled ones are missing."""

import platform
import sys

import pytest
from numpy._core._multiarray_umath import __cpu_features__ as numpy_found

from lumalift.stages import kernels
from lumalift.stages.kernels.remedy import remedy

NEEDS = {"avx2": ["AVX2"], "avx512": ["AVX512F", "AVX512BW", "AVX512DQ", "AVX512VL", "AVX512VBMI"]}


@pytest.mark.skipif(kernels.available() == ["reference"], reason="the C extension is not built")
@pytest.mark.parametrize("name", NEEDS)
def test_an_instruction_set_is_offered_where_numpy_finds_it(name):
    if (name, sys.platform) == ("avx512", "darwin"):
        pytest.skip("macOS enables AVX-512 only at its first use, so AVX2 may run instead")
    assert (name in kernels.available()) == all(numpy_found.get(feature) for feature in NEEDS[name])


def test_missing_kernels_are_named_with_the_remedy(monkeypatch, caplog):
    monkeypatch.delenv(kernels.SWITCH, raising=False)
    monkeypatch.setattr(kernels, "available", lambda: ["reference"])
    assert kernels.active.__wrapped__() == "reference"
    [message] = caplog.messages
    assert "slower" in message and message.endswith(remedy())


@pytest.mark.parametrize(
    ("system", "release", "words"),
    [
        ("win32", None, "Microsoft C++ Build Tools"),
        ("darwin", None, "xcode-select --install"),
        ("linux", {"ID": "debian"}, "apt install"),
        ("linux", {"ID": "linuxmint", "ID_LIKE": "ubuntu debian"}, "apt install"),
        ("linux", {"ID": "rocky", "ID_LIKE": "rhel centos fedora"}, "dnf install"),
        ("linux", {"ID": "opensuse-leap", "ID_LIKE": "suse opensuse"}, "zypper install"),
        ("linux", {"ID": "nixos"}, "a C compiler"),
        ("freebsd14", None, "a C compiler"),
    ],
)
def test_the_remedy_suits_the_system(monkeypatch, system, release, words):
    def os_release():
        if release is None:
            raise FileNotFoundError
        return release

    monkeypatch.setattr(platform, "freedesktop_os_release", os_release)
    monkeypatch.setattr(sys, "platform", system)
    assert words in remedy()
