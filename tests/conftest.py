import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
# The test processes fill the cores, and idle BLAS threads would spin against them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=30, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

REFERENCE_DATA = Path(os.environ.get("USPT_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data():
    """The optional folder of other people's movies and tables."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("no reference data: set USPT_DATA to its folder")
    return REFERENCE_DATA


@pytest.fixture(autouse=True)
def private_user_folder(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("USPT_HOME", str(tmp_path_factory.mktemp("home")))
