"""`mudrive replay`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from edge.cli import JsonOption
from host.cli.reading_options import EventsOption, RateOption, RenameOption, read_recordings


def register(app: typer.Typer) -> None:
    @app.command()
    def replay(
        model: Annotated[Path, typer.Argument(metavar="DIR", help="A model bundle.")],
        source: Annotated[str, typer.Argument(metavar="FILE", help="A recording.")],
        as_json: JsonOption = False,
        events: EventsOption = None,
        rename: RenameOption = None,
        rate: RateOption = None,
    ) -> None:
        """Run a recording through the daemon's decoder: its commands, or with --json every step."""
        from edge.decoding import load_bundle
        from host.evaluation import describe_commands, replay_recording

        bundle = load_bundle(model)
        for recording in read_recordings([source], events, rename, rate):
            steps = replay_recording(bundle, recording)
            for line in (json.dumps(s._asdict()) for s in steps) if as_json else describe_commands(steps, recording):
                print(line)
