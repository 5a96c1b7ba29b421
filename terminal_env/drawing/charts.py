"""What all matplotlib charts share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from terminal_env.drawing.printable import printable
from terminal_env.errors import InputError
from terminal_env.storage.output import check_writable, replacing

_STYLE: Any = {
    "text.parse_math": False,  # a name with $ in it stays text
    "text.usetex": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}


def check_chart_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a chart's name must end in .png, .svg or .pdf")
    check_writable(path)


@contextmanager
def chart(path: Path, width_in: float, height_in: float, dpi: int = 110) -> Iterator[Figure]:
    """A figure to draw on, which is then saved. It needs no screen."""
    check_chart_path(path)
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width_in, height_in), layout="constrained")
        yield figure
        for text in figure.findobj(Text):
            text.set_text(printable(text.get_text()))
        with replacing(path) as temporary:
            figure.savefig(temporary, dpi=dpi)
