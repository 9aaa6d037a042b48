"""What training tells the user."""

from edge._bundle import BundleConfig
from edge._evidence import REST


def summarise(config: BundleConfig) -> str:
    scores = config.scores
    lines = [
        f"{config.method} on {', '.join(config.channels)}",
        f"Balanced accuracy on whole trials, held out by {scores['held_out_by']}:",
    ]
    for score in (scores[key] for key in ("all", "tasks") if key in scores):
        lines.append(
            f"  {' / '.join(score['classes']):<24} {100 * score['balanced_accuracy']:5.1f} %"
            f"   chance {100 * score['chance']:.1f} %   {score['trials']} trials"
        )
    if REST not in config.classes:
        lines.append("There is no rest class, so this model gives commands while you are idle. Do not wear it.")
    return "\n".join(lines)
