"""Text that came from a file or another machine."""

import unicodedata


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal or break XML."""
    return "".join("?" if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in text)
