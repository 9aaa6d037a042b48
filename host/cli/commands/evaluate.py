"""`mudrive evaluate`."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from edge.cli import JsonOption
from host.cli.reading_options import (
    ChannelsOption,
    EventsOption,
    RateOption,
    RenameOption,
    read_recordings,
    split_names,
)
from host.cli.training_options import (
    ClassesOption,
    ClassifierOption,
    FalsePerMinOption,
    MethodOption,
    SourcesArgument,
    TriggerOption,
)


def register(app: typer.Typer) -> None:
    @app.command()
    def evaluate(
        sources: SourcesArgument,
        across: Annotated[str, typer.Option(metavar="runs|days|people", help="What to hold out.")] = "runs",
        train_days: Annotated[
            int | None, typer.Option(metavar="N", min=1, help="Train on the first N days. Default: all earlier ones.")
        ] = None,
        method: MethodOption = "tangent-lda",
        classifier: ClassifierOption = None,
        channels: ChannelsOption = None,
        classes: ClassesOption = None,
        prior: Annotated[
            str, typer.Option(metavar="auto|none|others|DIR", help="others: built from the other people given.")
        ] = "auto",
        false_per_min: FalsePerMinOption = 2.0,
        trigger: TriggerOption = "auto",
        jobs: Annotated[int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one per core.")] = None,
        scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
        cache_dir: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: your cache folder.")] = None,
        no_cache: Annotated[bool, typer.Option("--no-cache", help="Compute everything again.")] = False,
        as_json: JsonOption = False,
        events: EventsOption = None,
        rename: RenameOption = None,
        rate: RateOption = None,
    ) -> None:
        """Train and test on held-out runs, days or people: public data, or one folder of files per person."""
        import pooch

        from host.evaluation import Runner, format_table, protocols, read_by_person
        from host.training import TrainOptions

        options = TrainOptions(
            method=method,
            classifier=classifier,
            channels=split_names(channels),
            classes=split_names(classes),
            prior=prior,
            false_per_min=false_per_min,
            trigger=trigger,
        )
        people = read_by_person(sources, partial(read_recordings, events=events, rename=rename, rate=rate))
        cache = None if no_cache else cache_dir or Path(pooch.os_cache("mudrive")) / "evaluate"
        runner = Runner(jobs=jobs or -1, scheduler=scheduler, cache_dir=cache)
        result = protocols.evaluate(people, options, runner, across=across, train_days=train_days)
        print(json.dumps(result) if as_json else format_table(result["people"] | {"all": result["all"]}))
