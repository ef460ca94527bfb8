"""How the simulator says that a promise was broken."""


class Violation(Exception):
    pass


def require(time_in_force, promise, *evidence):
    if not time_in_force:
        raise Violation("\n  ".join([promise, *map(str, evidence)]))
