"""Running with no hardware: the simulated person, played-back recordings and the demo's rig."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.demo.directors import Puppet
    from host.demo.following import status_of_reader
    from host.demo.playback import Playback, check_channel_count
    from host.demo.scripts import Script
    from host.demo.show import run_demo
    from host.demo.simulated_person import SimulatedPerson
else:
    __getattr__ = lazy_door(__name__)
