"""Reaching a daemon from the laptop, and what is done through it: pull, deploy, roll back and retrain."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.remote import deployment, pulling, retraining
    from host.remote.connection import Connection, LinkError
    from host.remote.deployment import deploy, rollback
    from host.remote.install import install_on
    from host.remote.retraining import RetrainOptions, retrain
    from host.remote.target import Target, open_target
else:
    __getattr__ = lazy_door(__name__)
