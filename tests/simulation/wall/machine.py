"""A machine's clocks, and the true time, which the exchange is never told."""

from dataclasses import dataclass

SECOND_NS = 10**9
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS

# As the manual gives them.
TOLERANCE_NS = 2 * SECOND_NS
LONG_OUTAGE_NS = MINUTE_NS
PRE_OPEN_NS = 30 * SECOND_NS


@dataclass(frozen=True)
class Truth:
    """As of the exchange's latest look at the clock."""

    now_ns: int
    is_known: bool  # If not, the exchange cannot tell what is true, and `now_ns` is the reading.
    is_wrong: bool
    back_ns: int  # When the latest outage ended, and the latest long one.
    long_back_ns: int


class Machine:
    def __init__(self, true_ns):
        self.true_ns = self.looked_ns = true_ns
        self.steady_ns = 0
        self.off_ns = self.seen_off_ns = 0  # By how much the wall is wrong, and was at that look.
        self.is_known = True
        self.while_asleep = lambda: None
        self._back_ns = self._long_back_ns = 0

    def let_pass(self, nanoseconds):
        self.true_ns += nanoseconds
        self.steady_ns += nanoseconds

    def wall_ns(self):
        return self.true_ns + self.off_ns

    def look(self):
        if self.true_ns - self.looked_ns > TOLERANCE_NS:
            self._back_ns = self.true_ns
        if self.true_ns - self.looked_ns > LONG_OUTAGE_NS:
            self._long_back_ns = self.true_ns
        self.looked_ns, self.seen_off_ns = self.true_ns, self.off_ns
        return self.wall_ns()

    def sleep(self, seconds):
        self.let_pass(seconds * SECOND_NS)
        self.while_asleep()

    def take_as_true(self, off_ns):
        """A wrong clock that is accepted, or that nothing can show up, is from then on the time."""
        self.true_ns += off_ns
        self.off_ns -= off_ns
        self.seen_off_ns -= off_ns
        self.is_known = True
        if off_ns < 0:
            self.forget_outages()

    def forget_outages(self):
        self.looked_ns, self._back_ns, self._long_back_ns = self.true_ns, 0, 0

    def truth(self):
        if not self.is_known:
            return Truth(self.looked_ns + self.seen_off_ns, False, False, 0, 0)
        return Truth(
            self.looked_ns, True, bool(self.seen_off_ns), self._back_ns, self._long_back_ns
        )


def some_length_ns(random, longest_ns=7 * DAY_NS):
    """Seconds, minutes, hours and days are about as likely as each other."""
    ranges = (1, 10), (10, 90), (90, 3600), (3600, 24 * 3600), (24 * 3600, 7 * 24 * 3600)
    least, most = random.choice([each for each in ranges if each[1] * SECOND_NS <= longest_ns])
    return random.randrange(least * SECOND_NS, most * SECOND_NS)


def some_step_ns(random):
    return random.choice((-1, 1)) * (some_length_ns(random) + TOLERANCE_NS)
