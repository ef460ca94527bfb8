"""Lists that are kept in order, so that an item is found without going through the rest."""

from bisect import bisect_left, insort
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def add_in_order(items: list[T], item: T, place_of: Callable[[T], int]) -> None:
    if items and place_of(items[-1]) > place_of(item):
        insort(items, item, key=place_of)
    else:
        items.append(item)


def remove_in_order(items: list[T], item: T, place_of: Callable[[T], int]) -> None:
    """If it is there."""
    index = bisect_left(items, place_of(item), key=place_of)
    if index < len(items) and items[index] == item:
        del items[index]
