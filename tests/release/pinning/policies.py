"""Pins of what the shipped and the stored policies choose."""

import agents
import baselines
import terminal_env
from pinning.digests import checksum
from pinning.terminals import make


def _load(name, env):
    """Agents come through `load_agent`, and rules through `make_policy`, as the releases' manuals had it."""
    is_agent = str(name).startswith(("agent", "plan")) or (not isinstance(name, str) and name.is_dir())
    return (agents.load_agent if is_agent else baselines.make_policy)(name, env)


def _shipped(release, policy, env):
    name = release.present_name(policy)
    if policy == "rollout":
        return baselines.make_policy("rollout", env, base=release.present_name("tuned"), budget=200)
    if policy.startswith("rollout+"):
        return baselines.make_policy(name, env, budget=200)
    return _load(name, env)


def played(policy, env):
    """A checksum of the policy's actions in one episode, and the objective that they reach."""
    (observation, _), ended, actions = env.reset(seed=1), False, []
    while not ended:
        actions.append(int(policy.predict(observation)[0]))
        observation, _, ended, _, _ = env.step(actions[-1])
    return [checksum(actions), env.unwrapped.schedule().objective_s]


def choices(release, terminal, policies):
    env = make(terminal)
    return {policy: played(_shipped(release, policy, env), env) for policy in policies}


def stored_choices(release, terminal, files):
    env = make(terminal)
    return {file: played(_load(release.stored / file, env), env) for file in files}


def makespans_s(release, terminals, policies):
    found = {terminal: {} for terminal in terminals}
    for terminal in terminals:
        env = make(terminal)
        for policy in policies:
            result = baselines.compare(_shipped(release, policy, env), env, episodes=2)
            found[terminal][policy] = result["makespan_s"]
    return found


def objectives_s(release, presets, policies):
    """Of one episode of each policy on each preset. The policies are named, so they play in compiled code."""
    found = {preset: {} for preset in presets}
    for preset in presets:
        env = terminal_env.YardTruckDispatchEnv(preset)
        for policy in policies:
            result = baselines.compare(release.present_name(policy), env, episodes=1)
            found[preset][policy] = result["objective_s"]
    return found


def comparison(release):
    env = make("short berth")
    policy = _shipped(release, "agent", env)
    return baselines.compare(policy, env, episodes=3, seed=4, against=release.present_name("matching"))
