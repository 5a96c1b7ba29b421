"""Pins of the suites' instances."""

import baselines
from pinning.digests import checksums_by_key, scenario_checksum


def standard_instances(release):
    entries = baselines.load_suite("standard")
    return {name: [each.seed, each.jobs, each.has_s, each.checksum] for name, each in entries.items()}


def instances(release, suite):
    """The lower bounds are left out, since they may be tightened."""
    return {
        name: {
            "is": [
                each.family,
                each.set_name,
                each.preset,
                each.changes,
                each.seed,
                each.jobs,
                each.objective,
            ],
            "has_s": each.has_s,
            "best_known_s": each.best_known_s,
        }
        for name, each in baselines.load_suite(suite).items()
    }


def first_instances(release, suite):
    """Of each set, the scenario and the whole future of its first instance."""
    found = {}
    for entry in baselines.load_suite(suite).values():
        if entry.set_name not in found:
            data = {key: checksums_by_key(value) for key, value in entry.data().items()}
            found[entry.set_name] = {"scenario": scenario_checksum(entry.scenario), "data": data}
    return found
