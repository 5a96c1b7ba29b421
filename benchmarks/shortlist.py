"""Measure how many of the choices of `matching` and the agent have a row in the table of options.

With --fit, it fits the score that sorts the rows, and prints weights for terminal_env/tables/ranking.py.
"""

import argparse

import gymnasium as gym
import numpy as np

from baselines import make_policy
from terminal_env import TABLE_COLUMNS, load_scenario
from terminal_env.deciding.columns import FEATURES, PRICED_FEATURES, PRICED_SHARED_FROM, SHARED_FROM
from terminal_env.scenario.presets import PRESETS

ENV_ID = "terminal_env:YardTruckDispatchTables-v0"
TEACHERS = ("matching", "agent")
FITTING_SEED = 2**41
FITTED_ON = {
    "quotas": (
        "default",
        "uneven",
        "paper-20",
        "paper-24",
        "paper-25",
        "paper-26",
        "paper-27",
        "lean-25",
        "lean-27",
    ),
    "lists": ("work-list", "berth", "berth-lean", "preset:port", *["mix-days"] * 3),
}
FITTED_COLUMNS = {"quotas": FEATURES[:SHARED_FROM], "lists": PRICED_FEATURES[:PRICED_SHARED_FROM]}


def share_with_a_row(name: str, teacher: str, episodes: int) -> float:
    """In percent, along the teacher's own episodes. After a miss, it goes on with its best row."""
    scenario, held = load_scenario(name), []
    plain = gym.make_vec("terminal_env:YardTruckDispatch-v0", episodes, scenario=scenario)
    tables = gym.make_vec(ENV_ID, episodes, scenarios=scenario)
    free, in_rows = make_policy(teacher, plain), make_policy(teacher, tables)
    seen, _ = plain.reset(seed=0)
    observation, info = tables.reset(seed=0)
    ended = np.zeros(episodes, bool)
    while not ended.any():
        rows = in_rows.predict(observation)[0]
        routes = info["routes"][np.arange(episodes), rows]
        held.append(routes == free.predict(seen)[0])
        seen = plain.step(routes)[0]
        observation, _, ended, _, info = tables.step(rows)
    return 100 * float(np.mean(held))


def choices(name: str, teacher: str, columns: tuple[str, ...]) -> list[tuple[np.ndarray, int]]:
    """Some 400 decisions of one episode: the legal routes' features, and the place of the chosen one."""
    env = gym.make(ENV_ID, scenarios=name, options=640)
    policy, wanted = make_policy(teacher, env), [TABLE_COLUMNS["options"].index(each) for each in columns]
    (observation, info), ended, decisions = env.reset(seed=FITTING_SEED + len(name)), False, []
    stride = max(env.unwrapped.episode.model.job_count // 400, 1)
    step = 0
    while not ended:
        row = int(policy.predict(observation)[0])
        if step % stride == 0:
            decisions.append((observation["options"][: info["action_mask"].sum(), wanted], row))
        observation, _, ended, _, info = env.step(row)
        step += 1
    return decisions


def fit(decisions: list[tuple[np.ndarray, int]]) -> np.ndarray:
    """A conditional logistic regression, with a small penalty on the weights."""
    from scipy.optimize import minimize

    features = np.concatenate([rows for rows, _ in decisions])
    counts = np.array([len(rows) for rows, _ in decisions])
    starts = np.cumsum(counts) - counts
    chosen = starts + [row for _, row in decisions]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = (features @ weights.astype(np.float32)).astype(float)
        scores -= np.repeat(np.maximum.reduceat(scores, starts), counts)
        totals = np.add.reduceat(np.exp(scores), starts)
        probabilities = np.exp(scores) / np.repeat(totals, counts)
        probabilities[chosen] -= 1
        value = (np.log(totals) - scores[chosen]).mean() + 0.001 * weights @ weights
        return value, probabilities.astype(np.float32) @ features / len(counts) + 0.002 * weights

    return minimize(loss, np.zeros(features.shape[1]), jac=True, options={"maxiter": 80}).x


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", default=list(PRESETS))
    parser.add_argument("--episodes", type=int, default=2)
    parser.add_argument("--fit", action="store_true")
    options = parser.parse_args()
    if options.fit:
        for kind, names in FITTED_ON.items():
            columns = FITTED_COLUMNS[kind]
            weights = fit(
                [each for name in names for teacher in TEACHERS for each in choices(name, teacher, columns)]
            )
            print(
                kind, {name: round(float(weight), 2) for name, weight in zip(columns, weights, strict=True)}
            )
        return
    print("| preset |", " | ".join(f"`{teacher}`" for teacher in TEACHERS), "|\n|---|--:|--:|")
    for name in options.presets:
        shares = (share_with_a_row(name, teacher, options.episodes) for teacher in TEACHERS)
        print(f"| `{name}` |", " | ".join(f"{share:.1f}" for share in shares), "|", flush=True)


if __name__ == "__main__":
    main()
