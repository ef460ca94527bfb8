"""Text from outside, made safe for a terminal."""


def printable(text: str) -> str:
    """It can start no line and move no cursor."""
    return "".join(at if at.isprintable() else at.encode("unicode_escape").decode() for at in text)
