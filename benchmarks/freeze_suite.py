"""Freeze a new suite: some seeds of each preset in a group, with HA-S's schedules as the first best known.

`days` was made by `freeze_suite.py days --first-seed 900002000`. Afterwards, add the name to SUITES in
baselines/suite/instances.py, and run best_known.py.
"""

import argparse

from baselines.online.has import HAS
from baselines.online.registry import rule_schedule
from baselines.suite import best_known, instances
from baselines.suite.export import checksum
from terminal_env import load_scenario, lower_bound
from terminal_env.core.build import build_model
from terminal_env.scenario.presets import GROUPS
from terminal_env.schedules.instance import seeded_instance

SEEDS_PER_SET = 5


def frozen_entry(name, group, preset, seed):
    """What never changes about an instance, and what is known of its best schedule."""
    instance = seeded_instance(build_model(load_scenario(preset)), seed)
    schedule = rule_schedule(HAS, instance)
    facts = {
        "family": group,
        "set_name": preset,
        "preset": preset,
        "changes": {},
        "seed": seed,
        "jobs": len(instance),
        "objective": instance.objective,
        "has_s": round(schedule.objective_s, 6),
    }
    best = best_known.BestKnown(
        lower_bound_s=lower_bound(instance),
        best_known_s=schedule.objective_s,
        optimal=False,
        found_by="has",
        packed_schedule=best_known.packed(schedule),
    )
    data = instances.SuiteInstance(name, checksum="", **facts, **best).data()
    return facts | {"checksum": checksum(data)}, best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", choices=GROUPS)
    parser.add_argument("--first-seed", type=int, required=True, help="above the seeds of all other suites")
    arguments = parser.parse_args()
    group = arguments.group
    if instances.frozen_file(group).exists():
        parser.error(f"the suite {group} is frozen already; other instances need another name")
    frozen, best = {}, {}
    for set_number, preset in enumerate(GROUPS[group], start=1):
        for number in range(1, SEEDS_PER_SET + 1):
            name, seed = f"{preset}_{number:02}", arguments.first_seed + 100 * set_number + number
            frozen[name], best[name] = frozen_entry(name, group, preset, seed)
    best_known.write_by_line(instances.best_known_file(group), best_known.FORMAT, "instances", best)
    best_known.write_by_line(instances.frozen_file(group), instances.FORMAT, "instances", frozen)


if __name__ == "__main__":
    main()
