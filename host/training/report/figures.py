"""The report's plots, as SVG. They are laid out by hand, since matplotlib's layout engines triple the time."""

import io
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import ParamSpec

import matplotlib as mpl
import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from edge.decoding import REST
from firmware_bridge.arrays import Floats
from host.recordings import draw_head, head_position, printable
from host.training.commands import CommandCounts
from host.training.report.rhythms import BANDS_HZ, Contrast, Rhythms

_INK, _MUTED, _RULE = "#1c2530", "#5b6673", "#d5dae0"
# Okabe and Ito's colours, which the colour-blind can tell apart.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DIVERGING = mpl.colormaps["RdBu_r"].with_extremes(bad="#d9dde2")
_WIDTH_IN = 10.0
_LONGEST_LABEL = 22
_MOST_CHANNEL_NAMES = 22
_STYLE = {
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "mudrive",
    "text.parse_math": False,
    "font.size": 10,
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": _RULE,
    "axes.labelcolor": _MUTED,
    "xtick.color": _MUTED,
    "ytick.color": _MUTED,
    "text.color": _INK,
    "legend.frameon": False,
}

_Arguments = ParamSpec("_Arguments")


def _as_svg(draw: Callable[_Arguments, Figure]) -> Callable[_Arguments, bytes]:
    @wraps(draw)
    def render(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> bytes:
        svg = io.BytesIO()
        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            draw(*args, **kwargs).savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
        return svg.getvalue()

    return render


@_as_svg
def plot_commands(curve: Sequence[CommandCounts], chosen: CommandCounts) -> Figure:
    """A dot per budget, from the least. `chosen` is one of them."""
    figure = Figure((_WIDTH_IN / 2, 3.4))
    axes = figure.add_axes((0.13, 0.15, 0.84, 0.75))
    false_per_min = [counts.false_per_min for counts in curve]
    for name, field, colour, dashes in (("hits", "hits", _PALETTE[0], "-"), ("wrong", "wrong", _PALETTE[1], "--")):
        *percent, chosen_percent = (100 * getattr(c, field) / max(c.trials, 1) for c in (*curve, chosen))
        axes.plot(false_per_min, percent, dashes, marker=".", color=colour, linewidth=2, label=name)
        axes.plot(chosen.false_per_min, chosen_percent, "o", color=colour, mec="white", ms=9, clip_on=False, zorder=4)
    axes.plot([], [], "o", color=_MUTED, label="this model")
    widest = max(4.0, 2.5 * chosen.false_per_min)
    axes.set(xlim=(-0.02 * widest, widest), ylim=(-2, 102))
    axes.set(xlabel="false commands per idle minute", ylabel="% of cued trials")
    axes.grid(axis="y", color=_RULE, linewidth=0.6)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, borderpad=0)
    return figure


@_as_svg
def plot_spectra(rhythms: Rhythms, shown: Sequence[int]) -> Figure:
    legend_rows = -(-len(rhythms.classes) // 5)
    figure, (row,) = _grid(1, len(shown), row_in=2.2, top_in=0.4 + 0.3 * legend_rows, right_in=0.1, gap_in=0.5)
    spectra = {name: rhythms.spectrum_db(name) for name in rhythms.classes}
    for axes, channel in zip(row, shown, strict=True):
        for name, (mean_db, error_db) in spectra.items():
            number = None if name == REST else rhythms.tasks.index(name)
            colour = _MUTED if number is None else _PALETTE[number % len(_PALETTE)]
            dashes = ":" if number is None else ("-", "--", "-.")[number // len(_PALETTE) % 3]
            axes.plot(rhythms.hz, mean_db[channel], dashes, color=colour, linewidth=1.8)
            low_db, high_db = (mean_db - error_db)[channel], (mean_db + error_db)[channel]
            axes.fill_between(rhythms.hz, low_db, high_db, color=colour, alpha=0.18, linewidth=0)
        axes.set(title=_label(rhythms.channels[channel]), xlabel="Hz", xlim=(rhythms.hz[0], rhythms.hz[-1]))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    row[0].set_ylabel("dB re 1 µV²/Hz")
    figure.legend(row[0].lines, [_label(name) for name in spectra], loc="upper center", ncols=5)
    return figure


@_as_svg
def plot_r2(rhythms: Rhythms, contrasts: Sequence[Contrast]) -> Figure:
    order = _left_to_right(rhythms.channels)
    columns = min(len(contrasts), 2 if len(contrasts) == 4 else 3)
    names = [_label(rhythms.channels[channel], 10) for channel in order]
    named = range(0, len(order), -(-len(order) // _MOST_CHANNEL_NAMES))
    figure, grid = _grid(
        -(-len(contrasts) // columns), columns, row_in=max(1.4, 0.2 * len(named)), left_in=0.95, row_gap_in=0.75
    )
    limit = _limit([contrast.signed_r2 for contrast in contrasts], at_least=0.2)
    norm = Normalize(-limit, limit)
    panels = [axes for row in grid for axes in row]
    for number, (axes, contrast) in enumerate(zip(panels, contrasts, strict=False)):
        extent = (rhythms.hz[0] - 0.5, rhythms.hz[-1] + 0.5, len(order) - 0.5, -0.5)
        axes.imshow(contrast.signed_r2[order], _DIVERGING, norm, aspect="auto", extent=extent, interpolation="none")
        axes.set(title=f"{_label(contrast.name, 12)} against {_label(contrast.against, 12)}", xlabel="Hz", yticks=[])
        if number % columns == 0:
            axes.set_yticks(named, [names[row] for row in named])
    for axes in panels[len(contrasts) :]:
        axes.remove()
    _add_scale(figure, norm, "signed r²", [-limit, 0, limit])
    return figure


@_as_svg
def plot_changes(rhythms: Rhythms, changes: dict[str, Floats], shown: Sequence[int]) -> Figure:
    figure, grid = _grid(len(changes), len(shown), row_in=1.6, left_in=0.95)
    times_s = rhythms.times_s
    extent = (times_s[0], times_s[-1], rhythms.hz[0] - 0.5, rhythms.hz[-1] + 0.5)
    for row, (task, change) in zip(grid, changes.items(), strict=True):
        for axes, channel in zip(row, shown, strict=True):
            # On a scale of ratios, half the power and twice the power are equally strong colours.
            octaves = np.log2(1 + change[:, channel].T / 100)
            axes.imshow(
                octaves, _DIVERGING, vmin=-2, vmax=2, aspect="auto", origin="lower", extent=extent, interpolation="none"
            )
            for time_s, dashes in ((0, "-"), (rhythms.trial_s, ":")):
                axes.axvline(time_s, color=_INK, linewidth=1, linestyle=dashes)
            axes.set(xlim=extent[:2], yticks=[10, 20, 30] if axes is row[0] else [])
            if row is grid[0]:
                axes.set_title(_label(rhythms.channels[channel]))
            if row is grid[-1]:
                axes.set_xlabel("seconds since the cue")
            else:
                axes.set_xticks([])
        row[0].set_ylabel("Hz")
        place = row[0].get_position()
        figure.text(
            0.02, place.y0 + place.height / 2, _label(task, 16), rotation=90, va="center", weight="bold", size=11
        )
    _add_scale(figure, Normalize(-2, 2), "change of power", range(-2, 3), lambda octaves: f"{2**octaves - 1:+.0%}")
    return figure


@_as_svg
def plot_patterns(channels: Sequence[str], patterns: dict[str, Floats]) -> Figure:
    """On a head, or as bars where the channels' names do not say where they are."""
    on_head = 2 * sum(head_position(name) is not None for name in channels) > len(channels)
    columns = len(BANDS_HZ) * min(len(patterns), 2)
    figure, grid = _grid(
        -(-len(patterns) // 2),
        columns,
        row_in=2.1 if on_head else max(1.4, 0.2 * len(channels)),
        left_in=0.1 if on_head else 0.95,
        top_in=0.55,
        bottom_in=0.1 if on_head else 0.4,
        row_gap_in=0.6 if on_head else 0.9,
    )
    limit = _limit(list(patterns.values()), at_least=0.3)
    norm = Normalize(-limit, limit)
    panels = [axes for row in grid for axes in row]
    maps = [(task, *band) for task, rows in patterns.items() for band in zip(BANDS_HZ.items(), rows, strict=True)]
    for number, (axes, (task, (band, (low_hz, high_hz)), r)) in enumerate(zip(panels, maps, strict=False)):
        if on_head:
            _paint_head(axes, channels, r, norm)
        else:
            axes.barh(range(len(r)), np.nan_to_num(r), color=_DIVERGING(norm(r)), edgecolor=_RULE)
            axes.set(xlim=(-limit, limit), ylim=(len(r) - 0.5, -0.5), xticks=[0], yticks=[])
            if number % columns == 0:
                axes.set_yticks(range(len(r)), [_label(name, 10) for name in channels])
        axes.set_title(_label(task, 16), pad=18)
        axes.text(0.5, 1.02, f"{band}, {low_hz}-{high_hz} Hz", transform=axes.transAxes, ha="center", color=_MUTED)
    for axes in panels[len(maps) :]:
        axes.remove()
    _add_scale(figure, norm, "correlation", [-limit, 0, limit])
    return figure


def _paint_head(axes: Axes, channels: Sequence[str], values: Floats, norm: Normalize) -> None:
    """Colour fades away from the electrodes: nothing is known there."""
    places = draw_head(axes, channels, names=len(channels) <= _MOST_CHANNEL_NAMES)
    known = [index for index, name in enumerate(channels) if name in places and np.isfinite(values[index])]
    if not known:
        return
    across = np.linspace(-1, 1, 96)
    points = np.stack(np.meshgrid(across, across), axis=-1)
    distances = np.linalg.norm(points[:, :, None] - np.array([places[channels[index]] for index in known]), axis=-1)
    weights = (distances**2 + 0.01) ** -3
    colours = _DIVERGING(norm(weights @ values[known] / weights.sum(axis=-1)))
    colours[..., 3] = np.clip(2.2 - np.sum(distances.clip(1e-3) ** -6, axis=-1) ** (-1 / 6) / 0.16, 0, 1)
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    image = axes.imshow(colours, origin="lower", extent=(-1, 1, -1, 1), interpolation="bilinear")
    image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
    axes.set(**limits)
    for name in axes.texts:
        dark = abs(norm(values[channels.index(name.get_text())]) - 0.5) > 0.3
        name.set(color="white" if dark else _INK, fontsize=7)


def _grid(
    rows: int,
    columns: int,
    *,
    row_in: float,
    left_in: float = 0.7,
    right_in: float = 1.15,
    top_in: float = 0.35,
    bottom_in: float = 0.5,
    gap_in: float = 0.15,
    row_gap_in: float = 0.15,
) -> tuple[Figure, list[list[Axes]]]:
    height_in = top_in + rows * row_in + (rows - 1) * row_gap_in + bottom_in
    column_in = (_WIDTH_IN - left_in - right_in - (columns - 1) * gap_in) / columns
    figure = Figure((_WIDTH_IN, height_in))
    layout = {
        "left": left_in / _WIDTH_IN,
        "right": 1 - right_in / _WIDTH_IN,
        "top": 1 - top_in / height_in,
        "bottom": bottom_in / height_in,
        "wspace": gap_in / column_in,
        "hspace": row_gap_in / row_in,
    }
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=layout).tolist()


def _add_scale(
    figure: Figure, norm: Normalize, name: str, ticks: Sequence[float], text: Callable[[float], str] = "{:+g}".format
) -> None:
    height_in = figure.get_figheight()
    axes = figure.add_axes((1 - 0.98 / _WIDTH_IN, 1 - 1.75 / height_in, 0.12 / _WIDTH_IN, 1.35 / height_in))
    scale = figure.colorbar(ScalarMappable(norm, _DIVERGING), axes, label=name)
    scale.set_ticks(list(ticks), labels=[text(tick) if tick else "0" for tick in ticks])


def _limit(arrays: Sequence[Floats], *, at_least: float) -> float:
    """The floor keeps noise pale."""
    return max(at_least, float(np.ceil(10 * np.abs(np.nan_to_num(arrays)).max()) / 10))


def _left_to_right(channels: Sequence[str]) -> list[int]:
    return sorted(range(len(channels)), key=lambda index: (head_position(channels[index]) or (2.0,))[0])


def _label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """XML cannot hold control characters."""
    name = printable(name)
    return name if len(name) <= longest else f"{name[: longest - 1]}…"
