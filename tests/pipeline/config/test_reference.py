import subprocess
import sys

from lumalift.pipeline.config.describe import settings_of
from lumalift.pipeline.config.model import WrittenConfig
from lumalift.stages.catalog import stage_types


def test_the_reference_and_the_schema_are_current(pytestconfig):
    script = pytestconfig.rootpath / "scripts/write_reference.py"
    result = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_every_setting_is_described():
    models = [WrittenConfig, *(entry.params for entry in stage_types().values())]
    assert [(model, s.name) for model in models for s in settings_of(model) if not s.description] == []
