"""Where the models that come with mudrive are."""

from pathlib import Path

STARTER = "starter"


def shipped_models() -> Path:
    """Inside this package in a wheel; beside it in a checkout."""
    in_checkout = Path(__file__).parent.parent / "models"
    return in_checkout if (in_checkout.parent / "constraints.txt").exists() else Path(__file__).parent / "_models"
