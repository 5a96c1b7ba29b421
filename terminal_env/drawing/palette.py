"""Colours, from Okabe and Ito's palette for colour-blind readers."""

from terminal_env.drawing.printable import printable

BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
VERMILION, SKY, PURPLE = "#D55E00", "#56B4E9", "#CC79A7"
INK, GREY, PALE = "#222222", "#999999", "#C8C8C8"

DIRECTION = (BLUE, ORANGE)  # inbound, outbound
SERIES = (INK, BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, GREY)


def shortened(name: str, most: int) -> str:
    name = printable(" ".join(name.split()))
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"
