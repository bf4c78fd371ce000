import signal
import time

import pytest

pytest.register_assert_rewrite("support")

from support.tiers import TIMEOUTS, UNIT_CPU_SECONDS, tier_of  # noqa: E402

# A suite started as a background job ignores Ctrl-C, and the commands that it interrupts would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for test in items:
        tier = tier_of(test)
        test.add_marker(tier)
        test.add_marker(pytest.mark.timeout(TIMEOUTS[tier]))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """Keeps slow tests out of the unit tier. It counts processor time, which a busy machine leaves alone."""
    began = time.thread_time()
    result = yield
    spent = time.thread_time() - began
    if spent > UNIT_CPU_SECONDS and tier_of(item) == "unit":
        pytest.fail(f"{spent:.1f} s is slow for a unit test: add @pytest.mark.integration", pytrace=False)
    return result


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory, so that a test can use short names."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
