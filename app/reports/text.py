"""Users' text, made fit for a terminal or a picture."""


def printable(text: str) -> str:
    """Control characters could steer a terminal, and XML forbids them."""
    return "".join(letter if letter.isprintable() else " " for letter in text)
