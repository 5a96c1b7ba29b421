"""Generated cranes, and where they stand.

On a site of length L and depth D with Q quay cranes, quay crane i, from 0, stands at ((i + 1/2) L / Q, 0).
The Y yard cranes stand at the centres of the first Y cells of a grid with ceil(sqrt(Y L / D)) columns,
counted row by row from the quay. They are numbered by the colours of a chessboard: first the cells whose row
and column add up to an odd number, and then the others. So YC1 is in the second cell. Unless blocks are
shared, the first half, rounded down, take imports and the rest hold exports.

Quotas are even. Remainders go to the first cranes, except that the quay's outbound remainder goes to the
last, which keeps the quay cranes' totals level.
"""

import math
from typing import Literal

from terminal_env.scenario.cranes_and_jobs import Crane


def site_cranes(quays: int, yards: int, site_m: tuple[float, float], shared: bool) -> tuple[Crane, ...]:
    """Quay cranes along y = 0, and yard cranes on a grid, numbered by the colours of a chessboard."""
    length_m, depth_m = site_m
    columns = math.ceil(math.sqrt(yards * length_m / depth_m))
    rows = math.ceil(yards / columns)
    cells = sorted((divmod(index, columns) for index in range(yards)), key=lambda cell: sum(cell) % 2 == 0)
    quay = [Crane(f"QC{index + 1}", "quay", (index + 0.5) * length_m / quays, 0.0) for index in range(quays)]
    yard = []
    for index, (row, column) in enumerate(cells):
        own_kind: Literal["import", "export"] = "import" if index < yards // 2 else "export"
        x_m, y_m = (column + 0.5) * length_m / columns, (row + 0.5) * depth_m / rows
        yard.append(Crane(f"YC{index + 1}", "yard" if shared else own_kind, x_m, y_m))
    return (*quay, *yard)
