import pytest

import gridfare
from tests.report.cases import hostile, hostile_contracts
from tests.support.browser import chromium, tab  # noqa: F401


@pytest.fixture(scope="session")
def study():
    """All seven parts, on ids that are markup and formulas."""
    with gridfare.Client() as client:
        options = {"counts": [2, 3], "methods": ["contiguous", "kmeans"], "up": 150}
        return client.study(hostile(), contracts=hostile_contracts(), **options)
