"""`mudrive reproduce`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from firmware_bridge.kinds import kinds_in


def register(app: typer.Typer) -> None:
    @app.command()
    def reproduce(
        name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of: {', '.join(kinds_in('host.papers'))}.")],
        folder: Annotated[
            Path, typer.Argument(metavar="FOLDER", help="PhysioNet's, BCI Competition IV 2a's or your own recordings.")
        ],
        out: Annotated[
            Path | None, typer.Option(metavar="DIR", help="For the tables and figures. Default: reproduced/NAME.")
        ] = None,
        as_json: Annotated[bool, typer.Option("--json", help="Print the results as JSON.")] = False,
    ) -> None:
        """Follow a paper's own offline protocol, and write its tables and figures."""
        from host.papers import REPORT_FILE, find_paper

        paper = find_paper(name)
        out = out or Path("reproduced", name.strip().lower())
        results = json.dumps(paper.reproduce(folder, out), allow_nan=False)
        (out / "results.json").write_text(results + "\n", encoding="utf-8")
        if as_json:
            print(results)
        else:
            blocks = (out / REPORT_FILE).read_text(encoding="utf-8").strip().split("\n\n")
            print(*(block for block in blocks if not block.startswith("![")), sep="\n\n", end="\n\n")
        typer.echo(f"Wrote the tables and figures to {out}", err=True)
