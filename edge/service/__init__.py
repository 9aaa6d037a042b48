"""The daemon: a thin shell of clocks, threads and the control socket around the pure rooms, and its client."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.service.client import SOCKET_NAME, ask_daemon, socket_address, stop_daemon
    from edge.service.config import Config, load_config
    from edge.service.config_file import CONFIG_VARIABLE, DEFAULT_CONFIG, read_state_dir, read_table, resolve_path
    from edge.service.make_safe import make_outputs_safe
    from edge.service.model import Model
    from edge.service.process import run_until_signalled
else:
    __getattr__ = lazy_door(__name__)
