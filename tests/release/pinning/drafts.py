"""Pins of the scenario files that `init --from` drafted from invented exports."""

import warnings

import baselines
import terminal_env
from pinning.digests import checksum
from pinning.policies import played


def load_draft(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", terminal_env.InputWarning)  # a later release may doubt more
        return terminal_env.load_scenario(folder / "terminal.toml")


def draft(release, name):
    """How each key is read, and how the draft then simulates."""
    scenario = load_draft(release.stored / "drafts" / name)
    keys = scenario.model_dump(mode="json", exclude_defaults=True)
    env = terminal_env.YardTruckDispatchEnv(scenario)
    found = {
        "jobs": len(scenario.jobs),
        "keys": {key: checksum(keys.get(key)) for key in terminal_env.Scenario.model_fields},
    }
    for policy in ("has", "matching"):
        found[policy] = played(baselines.make_policy(release.present_name(policy), env), env)
    return found
