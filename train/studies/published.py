"""The figures that Zhang, Rong and Liu print, by scenario number."""

from typing import NamedTuple


class TableOne(NamedTuple):
    makespan_s: float
    quay_pct: float
    yard_pct: float
    gap_pct: float
    tabu_gap_pct: float


class TableTwo(NamedTuple):
    gap_pct: float
    tabu_gap_pct: float
    genetic_gap_pct: float


TABLE_ONE = {
    1: TableOne(1735.65, 76.48, 22.77, 16.40, 0.71),
    2: TableOne(1464.60, 90.83, 27.23, 3.27, 1.3),
    3: TableOne(2792.27, 95.04, 28.39, 1.65, 0.15),
    4: TableOne(2716.55, 97.92, 29.18, 0.25, 1.1),
    5: TableOne(2724.76, 97.68, 19.42, 0.41, 0.45),
    6: TableOne(5379.47, 98.78, 29.41, 0.24, 0.52),
    7: TableOne(5377.80, 98.80, 19.58, 0.27, 0.38),
    8: TableOne(5378.19, 98.76, 19.62, 0.10, 0.33),
    9: TableOne(6713.79, 98.81, 19.64, 0.41, 0.48),
    10: TableOne(6716.08, 98.82, 19.63, 0.23, 0.44),
    11: TableOne(3693.91, 89.79, 35.63, 6.06, 9.39),
    12: TableOne(3709.80, 89.52, 26.65, 6.39, 8.09),
    13: TableOne(4155.58, 95.83, 28.55, 1.77, 8.81),
    14: TableOne(4104.58, 97.01, 28.93, 1.66, 8.36),
    15: TableOne(4157.22, 95.75, 22.85, 1.64, 7.58),
    16: TableOne(4104.05, 97.06, 23.12, 1.74, 8.63),
    17: TableOne(5443.07, 97.66, 23.26, 1.38, 8.43),
    18: TableOne(5425.84, 97.97, 23.37, 1.11, 8.26),
    19: TableOne(6748.96, 98.44, 23.48, 0.82, 8.72),
    20: TableOne(6751.30, 98.47, 19.54, 1.00, 8.58),
}
TABLE_TWO = {21: TableTwo(6.04, 4.01, 2.63), 22: TableTwo(3.39, 6.17, 3.35), 23: TableTwo(2.74, 8.04, 4.07)}
KNEES = {24: 30, 25: 36, 26: 60, 27: 72}  # trucks, read by the authors from their Figure 7
