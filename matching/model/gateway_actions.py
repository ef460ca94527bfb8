"""What an operator can do outside the core. The core only journals these, for the audit trail."""

from dataclasses import dataclass

from matching.base.tags import stored


@dataclass(frozen=True)
class GatewayAction:
    pass


@stored("SessionDisabled")
@dataclass(frozen=True)
class DisableSession(GatewayAction):
    session: str


@stored("SessionEnabled")
@dataclass(frozen=True)
class EnableSession(GatewayAction):
    session: str


@stored("MoveClock")
@dataclass(frozen=True)
class MoveClock(GatewayAction):
    to_ns: int


@stored("EndDoubt")
@dataclass(frozen=True)
class EndDoubt(GatewayAction):
    """The operator vouches for the clock, the history and the terms as they stand."""

    keep_orders: bool = False  # Even those of sessions that have not been told of a restore.


@stored("ApplyFile")
@dataclass(frozen=True)
class ApplyFile(GatewayAction):
    keys: tuple[str, ...]  # Those in which the file differs from the terms in force.


@stored("ApplyFileFailed")
@dataclass(frozen=True)
class ApplyFileFailed(GatewayAction):
    cause: str


@stored("Switchover")
@dataclass(frozen=True)
class SwitchOver(GatewayAction):
    to: str | None = None  # A standby's name. None means any that is fit.


@stored("SwitchoverFailed")
@dataclass(frozen=True)
class SwitchoverFailed(GatewayAction):
    """It follows its `SwitchOver`, which must be journaled while this node is still the primary."""

    cause: str
