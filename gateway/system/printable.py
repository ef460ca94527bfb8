"""Text from outside, made safe for a terminal."""


def printable(text: str) -> str:
    """It can start no line and move no cursor."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
