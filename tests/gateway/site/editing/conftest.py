import os
from unittest.mock import patch

import pytest

from tests.gateway.site.editing.layouts import ENVIRONMENT


@pytest.fixture(autouse=True)
def environment():
    with patch.dict(os.environ, ENVIRONMENT):
        yield
