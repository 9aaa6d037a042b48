"""A head seen from above, for figures."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.patches import Circle, Ellipse

from host.recordings.sites import head_position

_OUTLINE = "#555555"


def draw_head(axes: Axes, channels: Sequence[str], *, names: bool = True) -> dict[str, tuple[float, float]]:
    """Draw the outline and the electrodes. Returns the place of each channel that has one."""
    axes.add_patch(Circle((0, 0), 1, fill=False, color=_OUTLINE))
    for side in (-1, 1):
        axes.add_patch(Ellipse((1.04 * side, 0), 0.08, 0.3, fill=False, color=_OUTLINE))
    axes.plot((-0.12, 0, 0.12), (0.99, 1.13, 0.99), color=_OUTLINE, linewidth=1)
    places = {name: place for name in channels if (place := head_position(name))}
    for name, (x, y) in places.items():
        axes.plot(x, y, ".", color="#222222", markersize=4, zorder=5)
        if names:
            axes.annotate(name, (x, y), (0, 3), textcoords="offset points", ha="center", fontsize=6, zorder=6)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.05, 1.18), aspect="equal")
    axes.set_axis_off()
    return places
