"""Pins of the observations, rewards and schedules of the base environment and its wrappers."""

import gymnasium as gym
import numpy as np

import terminal_env
from pinning.digests import digest, schedule_digests, step_sums, steps_digests
from pinning.terminals import ENV_ID, TERMINALS, make


def random_action(stream, mask):
    """Every tenth of these may be masked."""
    return stream.choice(np.flatnonzero(mask | (stream.random() < 0.1)))


def _random_steps(env, seed, most=None, kept=step_sums):
    """Digests of what random actions meet, and the last info. `kept` gives what counts of a step's array."""
    stream, steps = np.random.default_rng(seed), []
    (observation, info), ended = env.reset(seed=seed), False
    while not ended and len(steps) != most:
        mask = info["action_mask"]
        parts = observation if isinstance(observation, dict) else {"observation": observation}
        step = {key: kept(value) for key, value in {**parts, "mask": mask}.items()}
        observation, step["reward"], ended, _, info = env.step(random_action(stream, mask))
        steps.append(step)
    last_info = {key: np.asarray(value).tolist() for key, value in info.items() if key != "action_mask"}
    return steps_digests(steps), last_info


def _episode(env, seed, kept):
    steps, info = _random_steps(env, seed, kept=kept)
    return {"steps": steps, "info": info, "schedule": schedule_digests(env.unwrapped.schedule())}


def episode(release, terminal):
    return _episode(make(terminal, route_features="extended"), 3, step_sums)


def episodes_with_bounds(release, terminals):
    found = {terminal: [] for terminal in terminals}
    for terminal in terminals:
        for seed in (0, 11):
            env = make(terminal, route_features=True)
            played = _episode(env, seed, kept=np.asarray)
            played["bound_s"] = terminal_env.lower_bound(env.unwrapped.schedule().instance)
            found[terminal].append(played)
    return found


def first_steps(release, make_env):
    env = make_env()
    return [_random_steps(env, seed, most=100) for seed in range(4)]


def _batch_steps(count, terminal, **arguments):
    envs = gym.make_vec(ENV_ID, 3, **TERMINALS[terminal], **arguments)
    infos, steps = envs.reset(seed=7)[1], []
    for _ in range(count):
        observation, reward, ended, _, infos = envs.step(infos["action_mask"].argmax(axis=1))
        steps.append({**observation, "reward": reward, "ended": ended})
    return steps


def batch_rewards(release):
    return digest([step["reward"] for step in _batch_steps(50, "paper-1")])


def batch(release):
    """Past the end of an episode, so that the automatic reset is in it."""
    return steps_digests(_batch_steps(60, "given vessels", route_features="extended"))


def redrawn_future(release):
    env = make("given vessels").unwrapped
    env.reset(seed=5)
    for _ in range(15):
        env.step(env.action_masks().argmax())
    env.restore(env.snapshot(), redraw_seed=9)
    return [env.step(env.action_masks().argmax())[1] for _ in range(27)]


def specs(release, file):
    """The steps of each environment that is made again from its stored spec."""
    lines = (release.stored / file).read_text().splitlines()
    envs = [gym.make(gym.envs.registration.EnvSpec.from_json(line)) for line in lines]
    return [_random_steps(env, seed=0, most=10)[0] for env in envs]
