"""Proximal policy optimisation (PPO) in one file, on the table of options. docs/learning.md has its results.

Usage: python ppo.py [--scenarios berth-lean] [--total-steps 1000000]; --help lists the other flags.

The layout follows CleanRL's: the hyperparameters, the network, collecting a rollout, and learning from it.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import gymnasium as gym
import numpy as np
import torch
from torch import Tensor, nn

from agents import save_policy
from baselines import compare
from terminal_env import TABLE_COLUMNS, InputError

ENV_ID = "terminal_env:YardTruckDispatchTables-v0"
MASKED = -1e9  # the logit of a row that may not be chosen


@dataclass
class Args:
    # What to train on: presets, groups, mixes or scenario files. One network plays them all.
    scenarios: list[str] = field(default_factory=lambda: ["berth-lean"])
    # The name of a reward. Without one, it is the environment's default.
    reward: str = ""
    # Environment i takes seed + i, so give further runs 2,000,000, 3,000,000 and so on.
    seed: int = 1_000_000
    # The budget, in decisions. It is rounded up to whole rollouts.
    total_steps: int = 1_000_000
    # The environments that run side by side, and the steps that each takes in a rollout.
    num_envs: int = 64
    num_steps: int = 64
    # The gradient steps in each pass over a rollout, and the passes. Fresh steps are cheap, so few will do.
    num_minibatches: int = 16
    update_epochs: int = 1
    # Adam's first step size. It falls in a straight line to zero.
    learning_rate: float = 3e-3
    # The discount is 1 - 1 / (discount_trips * trucks). Each truck decides once in a trip, so the agent
    # looks this many trips ahead on a terminal of any size.
    discount_trips: float = 3.0
    # Likewise for the lambda of generalised advantage estimation (GAE). Less trusts the critic more.
    gae_trips: float = 1.3
    # An action's probability gains nothing by moving further than this share from the rollout's.
    clip_coef: float = 0.2
    # The weights of the entropy bonus, which keeps the policy exploring, and of the critic's loss.
    ent_coef: float = 0.01
    vf_coef: float = 0.5
    # These two take over on quotas, as in the paper. There a policy may put off the awkward jobs until the
    # end, so it must look further ahead and explore for longer.
    quota_discount_trips: float = 10.0
    quota_ent_coef: float = 0.06
    # A longer gradient is shortened to this length.
    max_grad_norm: float = 0.5
    # The units for each row.
    width: int = 32
    # The episodes of the closing comparison with `matching`, on the seeds from 0.
    eval_episodes: int = 20
    # A new folder for the weights and TensorBoard's curves. Without one, it is named after the time.
    out: str = ""


class Agent(nn.Module):
    """One scorer is shared by the rows, and sees their mean as context. So it plays any terminal."""

    tables = ("options",)  # tells compare, the commands and the dispatcher what to show it

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        columns = len(TABLE_COLUMNS["options"])
        self.encoder = nn.Linear(columns, width)
        self.context = nn.Linear(width, width)
        self.hidden = nn.Linear(width, width, bias=False)
        self.score = nn.Linear(width, 1, bias=False)
        self.linear_score = nn.Linear(columns, 1, bias=False)
        self.critic = nn.Sequential(
            nn.Linear(2 * columns, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU(), nn.Linear(64, 1)
        )
        nn.init.zeros_(self.score.weight)  # the first policy chooses at random
        nn.init.zeros_(self.linear_score.weight)

    def forward(self, observation: dict[str, Tensor], mask: Tensor) -> tuple[Tensor, Tensor]:
        """Each row's logit, (decisions, rows), and each decision's value, (decisions,)."""
        # Much of a table is padding, so the real rows of all decisions are gathered in one matrix.
        decision, row = mask.nonzero(as_tuple=True)
        features = observation["options"].flatten(0, 1).index_select(0, decision * mask.shape[1] + row)
        counts = mask.sum(1, keepdim=True)

        def mean_by_decision(values: Tensor) -> Tensor:
            return values.new_zeros(len(mask), values.shape[1]).index_add_(0, decision, values) / counts

        codes = self.encoder(features).relu()
        context = self.context(mean_by_decision(codes)).index_select(0, decision)
        scores = self.score((self.hidden(codes) + context).relu()) + self.linear_score(features)
        logits = scores.new_full(mask.shape, MASKED).index_put_((decision, row), scores.squeeze(1))

        # The critic sees each feature's mean and spread over the rows. Only the spread shows that the work
        # is piling up at one crane, which costs time at the episode's end.
        means = mean_by_decision(features)
        spreads = (mean_by_decision(features.square()) - means.square()).clamp(min=0).sqrt()
        return logits, self.critic(torch.cat([means, spreads], 1)).squeeze(1)


def sample(logits: Tensor) -> Tensor:
    """Draw a row from each decision's softmax, by the Gumbel-max trick. It is faster than `Categorical`."""
    return (logits - (-torch.rand_like(logits).clamp(min=1e-20).log()).log()).argmax(1)


class Rollout:
    """The latest steps of all environments. Each tensor begins with the axes (environments, steps)."""

    def __init__(self, envs: Any, args: Args) -> None:
        self.envs, self.args = envs, args
        self.observation, self.info = envs.reset(seed=args.seed)
        shape = args.num_envs, args.num_steps
        self.observations = {
            name: torch.from_numpy(np.zeros(shape + table.shape[1:], table.dtype))
            for name, table in self.observation.items()
        }
        self.masks = torch.zeros(*shape, envs.single_action_space.n, dtype=torch.bool)
        self.actions = torch.zeros(shape, dtype=torch.int64)
        self.log_probs = torch.zeros(shape)
        self.values = torch.zeros(args.num_envs, args.num_steps + 1)  # the last is of the step to come
        self.rewards = np.zeros(shape, np.float32)
        self.ended = np.zeros(shape, bool)

    def present(self) -> tuple[dict[str, Tensor], Tensor]:
        """The observation and the mask, as the network takes them."""
        tables = {name: torch.from_numpy(table) for name, table in self.observation.items()}
        return tables, torch.from_numpy(self.info["action_mask"] > 0)

    @torch.no_grad()
    def collect(self, agent: nn.Module) -> list[float]:
        """Play the next steps, and return the objective of each episode that ended, in seconds."""
        objectives_s = []
        for step in range(self.args.num_steps):
            tables, mask = self.present()
            logits, value = agent(tables, mask)
            action = sample(logits)
            for name, table in tables.items():
                self.observations[name][:, step] = table
            self.masks[:, step] = mask
            self.actions[:, step] = action
            self.log_probs[:, step] = logits.log_softmax(1).gather(1, action[:, None]).squeeze(1)
            self.values[:, step] = value

            self.observation, reward, ended, _, self.info = self.envs.step(action.numpy())
            self.rewards[:, step] = reward
            self.ended[:, step] = ended
            if ended.any():
                objectives_s += self.info["final_info"]["objective_s"][ended].tolist()
        self.values[:, -1] = agent(*self.present())[1]
        return objectives_s

    def restart(self, share: float) -> None:
        """Begin a new episode in about this share of the environments."""
        chosen = torch.rand(self.args.num_envs).numpy() < share
        if chosen.any():
            self.observation, self.info = self.envs.reset(options={"reset_mask": chosen})


def on_quotas(rollout: Rollout) -> np.ndarray:
    """For each environment, whether its work is quotas rather than lists."""
    scenarios = rollout.envs.unwrapped.current_scenarios
    return np.array([not (scenario.work_lists or scenario.jobs) for scenario in scenarios])


def estimate_advantages(rollout: Rollout, rewards: np.ndarray, args: Args) -> Tensor:
    """GAE: a step's advantage is the discounted sum of the temporal-difference (TD) errors from it on."""
    trucks = np.array([scenario.trucks for scenario in rollout.envs.unwrapped.current_scenarios])
    discount_trips = np.where(on_quotas(rollout), args.quota_discount_trips, args.discount_trips)
    gamma = np.maximum(1 - 1 / (discount_trips * trucks), 0)
    gae_lambda = np.maximum(1 - 1 / (args.gae_trips * trucks), 0)
    values = rollout.values.numpy()
    advantages, following = np.zeros_like(rewards), 0.0
    for step in reversed(range(args.num_steps)):
        discount = gamma * ~rollout.ended[:, step]
        td_error = rewards[:, step] + discount * values[:, step + 1] - values[:, step]
        advantages[:, step] = following = td_error + discount * gae_lambda * following
    return torch.from_numpy(advantages)


def update(
    agent: nn.Module, optimizer: torch.optim.Optimizer, rollout: Rollout, advantages: Tensor, args: Args
) -> dict[str, float]:
    """Take PPO's gradient steps on one rollout, and return figures of the last step for TensorBoard."""
    returns = advantages + rollout.values[:, :-1]
    advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
    ent_coef = args.quota_ent_coef if on_quotas(rollout).all() else args.ent_coef
    size = args.num_envs // args.num_minibatches
    for _ in range(args.update_epochs):
        for number in torch.randperm(args.num_minibatches).tolist():
            # A minibatch is all the steps of a few environments, so that no table is copied.
            part = slice(number * size, (number + 1) * size)
            tables = {name: table[part].flatten(0, 1) for name, table in rollout.observations.items()}
            logits, value = agent(tables, rollout.masks[part].flatten(0, 1))
            log_probs = logits.log_softmax(1)
            taken = log_probs.gather(1, rollout.actions[part].view(-1, 1)).squeeze(1)
            log_ratio = taken - rollout.log_probs[part].flatten()
            ratio = log_ratio.exp()
            advantage = advantages[part].flatten()

            clipped_ratio = ratio.clamp(1 - args.clip_coef, 1 + args.clip_coef)
            policy_loss = -torch.min(ratio * advantage, clipped_ratio * advantage).mean()
            value_loss = 0.5 * (value - returns[part].flatten()).square().mean()
            entropy = -(log_probs.softmax(1) * log_probs).sum(1).mean()
            loss = policy_loss + args.vf_coef * value_loss - ent_coef * entropy

            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(agent.parameters(), args.max_grad_norm)
            optimizer.step()
    return {
        "losses/policy_loss": policy_loss.item(),
        "losses/value_loss": value_loss.item(),
        "losses/entropy": entropy.item(),
        "losses/approx_kl": (ratio - 1 - log_ratio).mean().item(),
        "losses/explained_variance": 1 - ((returns - rollout.values[:, :-1]).var() / returns.var()).item(),
    }


Log = Callable[[int, dict[str, float]], None]  # takes the steps so far, and figures by name


def train(agent: nn.Module, envs: Any, args: Args, log: Log) -> None:
    """Improve any network whose `forward` is like that of `Agent`."""
    optimizer = torch.optim.Adam(agent.parameters(), args.learning_rate, eps=1e-5, fused=True)
    rollout = Rollout(envs, args)
    reward_statistics = gym.wrappers.utils.RunningMeanStd()
    batch_size = args.num_envs * args.num_steps
    any_episode_ended = False
    for iteration, steps in enumerate(range(0, args.total_steps, batch_size), start=1):
        optimizer.param_groups[0]["lr"] = args.learning_rate * (1 - steps / args.total_steps)
        objectives_s = rollout.collect(agent)

        # An episode has one step for each job whatever the policy does, so a shift of all rewards changes
        # no ranking. With the shift and the scale, the values that the critic must learn are of order one.
        reward_statistics.update(rollout.rewards.ravel())
        scale = 10 * np.sqrt(reward_statistics.var) + 1e-8
        rewards = ((rollout.rewards - reward_statistics.mean) / scale).astype(np.float32)
        figures = update(agent, optimizer, rollout, estimate_advantages(rollout, rewards, args), args)

        figures["charts/reward"] = float(rollout.rewards.mean())
        if objectives_s:
            figures["charts/objective_s"] = float(np.mean(objectives_s))
            any_episode_ended = True
        log(steps + batch_size, figures)

        # Episodes that began together would end together, and a rollout would show only one stage of them.
        # These early restarts spread their ages evenly.
        if not any_episode_ended:
            rollout.restart(share=1 / (iteration + 1))


def make_envs(args: Args, tables: tuple[str, ...]) -> Any:
    """With "SameStep", the step that ends an episode returns the first observation of the next."""
    reward = {"reward": args.reward} if args.reward else {}
    return gym.make_vec(
        ENV_ID,
        args.num_envs,
        scenarios=args.scenarios,
        tables=tables,
        autoreset_mode="SameStep",
        sharp_prices=True,
        **reward,
    )


AnyArgs = TypeVar("AnyArgs", bound=Args)


def parse_args(defaults: AnyArgs) -> AnyArgs:
    """Each hyperparameter is a flag."""
    parser = argparse.ArgumentParser(description="The comments in the class Args explain these flags.")
    for name, value in asdict(defaults).items():
        kind: dict[str, Any] = {"nargs": "+"} if isinstance(value, list) else {"type": type(value)}
        parser.add_argument(f"--{name.replace('_', '-')}", default=value, help=f"default: {value!r}", **kind)
    args = type(defaults)(**vars(parser.parse_args()))
    for name, value in asdict(args).items():
        if isinstance(value, int | float) and not value >= 0:
            parser.error(f"--{name.replace('_', '-')} must not be negative")
        if value == 0 and name.startswith(
            ("num_", "update_", "width", "discount_", "quota_discount_", "gae_")
        ):
            parser.error(f"--{name.replace('_', '-')} must be more than 0")
    if args.num_envs % args.num_minibatches:
        parser.error("--num-envs must be a multiple of --num-minibatches")
    return args


def main(args: Args, network: type[nn.Module] = Agent, learn: Callable[..., None] = train) -> None:
    """Train a new network, save it, and compare it with `matching`."""
    from torch.utils.tensorboard import SummaryWriter  # playing a saved network needs no TensorBoard

    out = Path(args.out or f"runs/{network.__name__.lower()}-{time.strftime('%Y%m%d-%H%M%S')}")
    if out.is_file() or (out / "policy.safetensors").exists():
        raise InputError(f"{out} is taken; give --out a new folder")
    torch.set_num_threads(1)  # more threads only slow so small a network
    torch.manual_seed(args.seed)
    agent = network(args.width)
    envs = make_envs(args, agent.tables)

    with SummaryWriter(out) as writer:

        def log(steps: int, figures: dict[str, float]) -> None:
            for name, value in figures.items():
                writer.add_scalar(name, value, steps)
            if steps % (25 * args.num_envs * args.num_steps) == 0:
                print(f"{steps:>10,} steps, mean reward {figures['charts/reward']:.3f}", flush=True)

        print(f"for the curves, run: tensorboard --logdir {out}", flush=True)
        writer.add_text("hyperparameters", str(args))
        learn(agent, envs, args, log)
    print("saved as --policy", save_policy(agent, out / "policy.safetensors", width=args.width))

    if args.eval_episodes:
        scenario = envs.unwrapped.current_scenarios[0]
        result = compare(
            agent, gym.make(ENV_ID, scenarios=scenario), episodes=args.eval_episodes, against="matching"
        )
        print(
            f"on {scenario.name}, against HA-S: {result['vs_has_pct']:+.1f}%, "
            f"against matching: {result['vs_against_pct']:+.1f}% (negative is faster)"
        )


if __name__ == "__main__":
    try:
        main(parse_args(Args()))
    except InputError as error:
        raise SystemExit(f"error: {error}") from None
