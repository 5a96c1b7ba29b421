"""The largest input that is accepted."""

MAX_QUAY_CRANES = 128
MAX_YARD_CRANES = 512
MAX_TRUCKS = 2_000
MAX_JOBS = 1_000_000
MAX_TIME_S = 10_000_000.0
MAX_DISTANCE_M = 100_000_000.0
MAX_FILE_BYTES = 200_000_000
MAX_WINDOW = 256
MAX_VESSELS = 5_000
MAX_BAYS = 1_000
MAX_REHANDLES = 20  # the mean for a job
MAX_GATE_PER_HOUR = 3_600
MAX_ROAD_TRUCKS = 10_000_000  # expected at all blocks, in a rough estimate of an episode's length


def too_many(count: int, most: int) -> str:
    return f"there are {count:,}, and the limit is {most:,}; take fewer days, or split them among scenarios"
