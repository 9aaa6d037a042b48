"""Which of a recording's labels can be tasks."""

from edge.decoding import CLENCH, REST

IDLE = "idle"
"""A label that starts with this marks time in which nothing was meant, such as `idle-reading`."""


def is_task(label: str) -> bool:
    return label not in (REST, CLENCH) and not label.startswith(IDLE)
