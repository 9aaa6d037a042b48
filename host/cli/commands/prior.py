"""`mudrive prior`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.errors import MudriveError
from host.cli.reading_options import (
    ChannelsOption,
    EventsOption,
    RateOption,
    RenameOption,
    read_recordings,
    split_names,
)
from host.cli.training_options import ClassesOption, FalsePerMinOption, SourcesArgument


def register(app: typer.Typer) -> None:
    @app.command()
    def prior(
        sources: SourcesArgument,
        out: Annotated[Path | None, typer.Option(metavar="DIR", help="The prior to write.")] = None,
        channels: ChannelsOption = None,
        classes: ClassesOption = None,
        without: Annotated[str | None, typer.Option(metavar="PERSON,...", help="People to leave out.")] = None,
        starter: Annotated[
            Path | None, typer.Option(metavar="DIR", help="Write a bundle that needs no calibration.")
        ] = None,
        false_per_min: FalsePerMinOption = 2.0,
        events: EventsOption = None,
        rename: RenameOption = None,
        rate: RateOption = None,
    ) -> None:
        """Build a prior from many people's recordings: public data, or one folder of files per person."""
        if not (out or starter):
            raise MudriveError("there is nothing to write; give --out, --starter or both")

        from host.evaluation import build_starter, format_table, pool_people, read_by_person, summarise_people
        from host.learning import write_prior
        from host.training import write_bundle

        read = partial(read_recordings, events=events, rename=rename, rate=rate)
        recordings = read_by_person(sources, read, without=split_names(without) or ())
        people = summarise_people(recordings, split_names(channels), split_names(classes))
        if out:
            write_prior(pool_people(people, name=out.name), out)
            print(f"Wrote {out}: {len(people)} people on {', '.join(people[0].channels)}")
        if starter:
            bundle = build_starter(people, recordings, false_per_min)
            write_bundle(bundle, starter)
            print(format_table({"unseen people": bundle.config.scores["unseen_people"]}))
            print(f"Wrote {starter}")
