"""The files that hold samples of a duration."""

import math
from collections.abc import Sequence

from terminal_env.scenario.cranes_and_jobs import time_fault
from terminal_env.spreadsheets.reading import Reading
from terminal_env.spreadsheets.rows import Records
from terminal_env.spreadsheets.sources import FIELDS, Source
from terminal_env.spreadsheets.totals import is_total

_FEWEST_SUMMED = 3  # below this, a last sample may equal the sum by chance


def read_samples(sources: Sequence[Source], reading: Reading) -> list[float]:
    return [sample for source in sources for sample in _samples(source, reading)]


def _samples(source: Source, reading: Reading) -> list[float]:
    records = Records(source, "sample", FIELDS["samples"], reading, bare=FIELDS["samples"])
    samples = {}
    for row, cells in records:
        if is_total(next(filter(None, records.cells))):
            records.leave_out(row, "a total or an average")
        elif (seconds := records.number(row, "seconds", cells["seconds"])) is not None:
            samples[row] = seconds
            if fault := time_fault(seconds):
                records.fault(row, f"the sample {fault}")
    for row in (max(samples), min(samples)) if len(samples) > _FEWEST_SUMMED else ():
        if samples[row] > 0 and math.isclose(2 * samples[row], sum(samples.values()), rel_tol=1e-4):
            records.leave_out(row, "the sum of the others")
            del samples[row]
            break
    records.finish(len(samples))
    if not samples and not reading.problems:
        raise records.refuse_empty()
    return list(samples.values())
