"""How much disk or memory is left, and how much of that is kept back."""

from dataclasses import dataclass

DISK, MEMORY = RESOURCES = ("disk", "memory")


@dataclass(frozen=True)
class Growth:
    """What a change would add."""

    state_bytes: int  # In memory.
    log_bytes: int = 0


@dataclass
class Room:
    limit: str  # The nearest, for an operator.
    free_bytes: int
    reserve_bytes: int
    is_short: bool = False

    def spare_bytes(self) -> int:
        return self.free_bytes - self.reserve_bytes
