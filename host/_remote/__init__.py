"""Reaching a daemon from the laptop, and what is done through it: pull, deploy, roll back and retrain."""

from host._remote.connection import Connection, LinkError
from host._remote.target import Target, open_target

__all__ = ["Connection", "LinkError", "Target", "open_target"]
