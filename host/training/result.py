"""What training gives: a bundle, and what its report needs."""

from dataclasses import dataclass

from edge.decoding import Bundle
from host.learning import Dataset
from host.training.thresholds import Tradeoff
from host.training.validation import Timeline


@dataclass(frozen=True)
class Training:
    bundle: Bundle
    dataset: Dataset
    timelines: list[Timeline]
    tradeoff: Tradeoff
    """Behind the scores."""
