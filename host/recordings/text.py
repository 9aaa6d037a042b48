"""Text that came from a file or another machine."""

import unicodedata


def printable(text: str) -> str:
    """Without the control characters that would steer a terminal or break XML."""
    return "".join("?" if unicodedata.category(letter) in ("Cc", "Cs", "Cn") else letter for letter in text)


def decode_text(data: bytes) -> str:
    """UTF-8, or else the Western code page that older recorders write."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
