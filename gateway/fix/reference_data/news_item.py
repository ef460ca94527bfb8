"""One piece of news: its words, and whom it is for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NewsItem:
    headline: str
    paragraphs: tuple[str, ...]
    firms: frozenset[str] | None = None  # None means that it is for everyone.
    # A DMA session is a customer, and gets its firm's news only if it is named here.
    dma_sessions: frozenset[str] = frozenset()
    for_others: tuple[str, ...] = ()  # What everyone else is told, if anything.
