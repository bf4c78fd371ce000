import pytest

pytest.register_assert_rewrite("support")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, so that a test can use short names."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
