"""`mudrive-edge check`."""

import json
from typing import Annotated

import typer

from edge.cli.options import ConfigOption, JsonOption
from edge.service import DEFAULT_CONFIG
from firmware_bridge.errors import MudriveError


def register(app: typer.Typer) -> None:
    @app.command()
    def check(
        config: ConfigOption = DEFAULT_CONFIG,
        seconds: Annotated[float, typer.Option(metavar="N", help="How long to listen to the amplifier.")] = 5,
        as_json: JsonOption = False,
    ) -> None:
        """Try the configuration, model, amplifier and actuator, and say how to cure each failure. Moves nothing."""
        if not 1 <= seconds <= 600:
            raise MudriveError(f"cannot listen for {seconds:g} s; give --seconds from 1 to 600")
        from edge.checks import run_checks

        findings = []
        for finding in run_checks(config, seconds=seconds):
            findings.append(finding)
            if not as_json:
                print(f"{finding.level:<8} {finding.subject}: {finding.message}", flush=True)
        if as_json:
            print(json.dumps([finding._asdict() for finding in findings]))
        if failures := [finding for finding in findings if finding.level == "failed"]:
            others = f" (and {len(failures) - 1} more)" if failures[1:] else ""
            raise MudriveError(f"{failures[0].subject} failed{others}: {failures[0].message}")
