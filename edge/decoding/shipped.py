"""Where the models that come with mudrive are."""

from pathlib import Path

STARTER = "starter"


def shipped_models() -> Path:
    """Inside `edge` in a wheel; beside it in a checkout."""
    package = Path(__file__).parent.parent
    in_checkout = package.parent / "models"
    return in_checkout if (in_checkout.parent / "constraints.txt").exists() else package / "shipped_models"
