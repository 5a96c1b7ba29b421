"""Colours, from Okabe and Ito's palette for colour-blind readers."""

BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
)
INK, GREY, PALE = "#222222", "#999999", "#E8E8E8"

DIRECTION = (BLUE, ORANGE)  # inbound, outbound
SERIES = (INK, BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, GREY)


def shortened(name: str, most: int) -> str:
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: (most - 1) // 2]}…{name[-(most // 2) :]}"
