"""For a module in which only some tests are worth running in all three FIX versions."""

import pytest

from tests.support.versions import FIX44, VERSIONS

in_one_version = pytest.mark.versions(FIX44)
in_every_version = pytest.mark.versions(*VERSIONS)
