"""From a scenario's TOML file and the tables that it names to a `Scenario`.

docs/files.md is the reference. These are the rules for untidy files that it leaves out.

- A quay crane and a block that are both named 1 become "quay 1" and "block 1". Rows that a pattern puts into
  one block become one crane, in their middle. Degrees become metres east and north, so paths run that way.
- Other files may spell a crane's name with other case or spaces, or 1 for 01, if only one crane fits.
- A box that moves again in the other direction, or at another time, is a second job, such as "ABC (2)". A
  row with the job, direction, crane and time of an earlier one is left out.
- A quay move with no known block, or with no truck, takes that of the nearest row with the same job and
  direction and no quay crane.
- Sequence labels sort naturally, with QC1_9 before QC1_0010. A stray such as #N/A is warned of, and two jobs
  with one label on a crane are refused. Equal times keep the rows' order.
- A discharge with no fetch time is placed one median carry before its put, with a warning.
- In a history, an empty cell for the vessel takes the vessel of its crane's last move.
- A vessel with no job is left out, and so is a row of totals or averages among samples.
- Arrivals such as 08:00 that all lie within 24 hours are times of day, with a warning.
- Without `timezone`, times with an offset are converted, and local times beside them, `start` included, count
  as UTC, with a warning. Times with a zone's name are converted if the names differ. With `timezone`, the
  order of the rows settles an hour that is repeated, or a warning says that it cannot.
- A longest drive outside 5 s to 30 minutes, or a usual lift outside 6 s to 30 minutes, is warned of as a
  likely wrong unit.
"""
