"""What is listed, and the state that it is in."""

from gateway.fix.service import Service
from matching.venue import Venue


class ReferenceData(Service):
    def __init__(self, venue: Venue, most_subscriptions: int) -> None:
        self._venue = venue
        self._most_subscriptions = most_subscriptions
