"""Outside test material, which lives beside the checkout and is not part of the project."""

from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared_file(relative: str) -> Path:
    """A file or folder under ../shared. Skips the test, in CI too, if ../shared is absent."""
    __tracebackhide__ = True
    if not SHARED.is_dir():
        pytest.skip(f"needs ../shared/{relative}, which is not here", allow_module_level=True)
    return SHARED / relative
