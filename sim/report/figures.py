"""Turns a matplotlib figure into an image that a page can hold in itself."""

import base64
import io
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK, BLUE, RED, GREEN, AMBER, GREY = "#1c2430", "#1f6fb5", "#c0392b", "#1e8449", "#c77c02", "#8a94a3"

TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).with_name("templates")), autoescape=True, undefined=StrictUndefined
)


def tidy(axes: Axes, ylabel: str = "") -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e3e7ed", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.set_ylabel(ylabel)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=4, frameon=False, fontsize=9)


def as_data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
