"""How the simulator says that a promise was broken."""


class Violation(Exception):
    pass


def require(condition, promise, *evidence):
    if not condition:
        raise Violation("\n  ".join([promise, *map(str, evidence)]))
