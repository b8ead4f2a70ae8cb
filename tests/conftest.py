import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def reference_data():
    if not os.environ.get("AHM_REFERENCE_DATA"):
        pytest.skip("AHM_REFERENCE_DATA is not set")
    return Path(os.environ["AHM_REFERENCE_DATA"])
