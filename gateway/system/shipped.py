"""Finds the rulebooks and QuickFIX settings that come with the program."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the checkout's config/ under this name, as gateway.config is a package of code.
_IN_WHEEL = _PACKAGE / "_shipped"
_IN_CHECKOUT = _PACKAGE.parent / "config"


def shipped(relative: str) -> Path:
    """The path of a file or folder under config/, such as "rulebooks/ose.toml"."""
    return (_IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT) / relative
