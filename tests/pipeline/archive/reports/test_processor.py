"""A job's frames do not depend on which of NumPy's vector paths run."""

import json
from pathlib import Path

import numpy as np
import pytest

from lumalift.pipeline.config.presets import preset_files
from support import cli
from support.clips import ffmpeg

OPTIONAL_FEATURES = np.show_config("dicts").get("SIMD Extensions", {}).get("found", [])
"""Those that this processor has, beyond what this build of NumPy requires."""


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    """Noise, a fade from black and a cut from dark to flat, at two depths."""
    folder = tmp_path_factory.mktemp("clips")
    scene = "testsrc2=s=160x120:r=25:d=3,eq=brightness='if(lt(t,2),-0.3,0.1)':contrast=0.4:eval=frame"
    for form in ("yuv420p", "yuv420p10le"):
        graph = f"{scene},noise=alls=5:allf=t,fade=in:0:25"
        ffmpeg("-f", "lavfi", "-i", graph, "-pix_fmt", form, "-c:v", "ffv1", folder / f"{form}.mkv")
    return folder


@pytest.mark.skipif(not OPTIONAL_FEATURES, reason="NumPy has no optional vector path for this processor")
@pytest.mark.usefixtures("folder")
@pytest.mark.parametrize("preset", preset_files())
def test_the_checksum_is_the_same_with_the_vector_paths_off(clips, preset):
    def run(name, env):
        words = "-p", preset, "--speed", "ultrafast", "--jobs", 1, "--report", name
        cli.run("enhance", clips, "-o", name, *words, env=env)
        files = json.loads(Path(f"{name}.json").read_text())["files"]
        return set(files[0]["processor"]["features"]), [file["findings"]["checksums"] for file in files]

    features, checksums = run("on", {})
    fewer, plain_checksums = run("off", {"NPY_DISABLE_CPU_FEATURES": " ".join(OPTIONAL_FEATURES)})
    assert features - fewer == set(OPTIONAL_FEATURES)
    assert checksums == plain_checksums
