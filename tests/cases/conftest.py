import shutil
from pathlib import Path

import pytest


@pytest.fixture
def stock(tmp_path):
    """A copy of one of the simulated stocks, which a test may edit."""

    def copy(name):
        return shutil.copytree(Path(__file__).parent / "stocks" / name, tmp_path / name)

    return copy
