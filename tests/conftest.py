import os
from pathlib import Path

import pytest

# Before NumPy is imported: tests run side by side, and threads would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for name in ("BARANOV_SERVER", "BARANOV_TOKEN", "BARANOV_CA", "BARANOV_TLS"):
    os.environ.pop(name, None)


@pytest.fixture(scope="session")
def client():
    """One private server for all tests that do not need their own."""
    import baranov

    with baranov.connect() as connected:
        yield connected


@pytest.fixture(scope="session")
def reference_data():
    if "BARANOV_REFERENCE_DATA" not in os.environ:
        pytest.skip("BARANOV_REFERENCE_DATA is not set")
    return Path(os.environ["BARANOV_REFERENCE_DATA"]).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("BARANOV_FAIL_ON_SKIP"):
        report.outcome, report.longrepr = "failed", f"skipped: {report.longrepr}"
    return report
