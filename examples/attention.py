"""A network of one's own over the plain tables of trucks, cranes and jobs, without the table of options.

Usage: python attention.py [--imitation-steps 400000] [--total-steps 100000]; it takes the flags of ppo.py.

Those tables hold seconds and counts, and one figure that terminal-env works out: each crane's `price`, which
the network reads too. The environment also chooses which options get a row.

The network first imitates `matching`, and then goes on with the PPO of ppo.py, which must lie beside this
file. docs/tables.md defines the tables and their links, and docs/learning.md has the results.
"""

from dataclasses import dataclass
from typing import Any

import ppo
import torch
from torch import Tensor, nn

from baselines import make_policy
from terminal_env import TABLE_COLUMNS, InputError

UNIT_S = 100.0  # about one move of a quay crane
HEADS = 2
OUTBOUND = TABLE_COLUMNS["jobs"].index("outbound")
DRIVE = TABLE_COLUMNS["cranes"].index("drive_s")


@dataclass
class Args(ppo.Args):
    # The policy to imitate first, and for how many steps. With 0 steps, PPO starts from nothing.
    teacher: str = "matching"
    imitation_steps: int = 400_000
    # Adam's first step size in imitation. It falls in a straight line to zero.
    imitation_learning_rate: float = 5e-3
    # PPO's budget comes on top. To keep what imitation has taught, it takes fewer and smaller gradient steps
    # than in ppo.py, and has no entropy bonus.
    total_steps: int = 100_000
    learning_rate: float = 2e-4
    num_minibatches: int = 8
    ent_coef: float = 0.0


def rescaled(observation: dict[str, Tensor], name: str) -> Tensor:
    """A table's seconds and counts, brought to order one by a signed logarithm."""
    table = observation[name]
    table = table / table.new_tensor([UNIT_S if each.endswith("_s") else 1.0 for each in TABLE_COLUMNS[name]])
    return table.sign() * table.abs().log1p()


def follow(links: Tensor, table: Tensor) -> Tensor:
    """For links (decisions, n) into a table (decisions, rows, columns), the rows: (decisions, n, columns).

    A link of -1 gives row 0, so the caller must mask it.
    """
    first_rows = table.shape[1] * torch.arange(len(table), device=table.device)[:, None]
    rows = table.flatten(0, 1).index_select(0, (first_rows + links.clamp(min=0)).flatten())
    return rows.view(*links.shape, -1)


def same(links: Tensor, others: Tensor) -> Tensor:
    """From (decisions, n) and (decisions, m) to (decisions, n, m): 1 where two links lead to one row."""
    return (links[:, :, None] == others[:, None, :]).float()


class AttentionAgent(nn.Module):
    """Trucks are encoded first, then each crane with its trucks, and then each option with its two cranes.

    An option attends to the busy trucks, guided by how each is related to it. No weight depends on the
    terminal's size.
    """

    tables = ("trucks", "cranes", "jobs", "travel_s")

    def __init__(self, width: int = 32) -> None:
        super().__init__()
        trucks, cranes, jobs = (len(TABLE_COLUMNS[name]) for name in ("trucks", "cranes", "jobs"))
        self.truck_encoder = nn.Linear(trucks + jobs + 1, width)
        self.crane_encoder = nn.Linear(cranes + width, width)
        self.option_encoder = nn.Linear(jobs + 2 + 2 * width, width)
        self.query = nn.Linear(width, HEADS * width, bias=False)
        self.relation_bias = nn.Parameter(torch.randn(HEADS, 3))
        self.attended = nn.Linear(HEADS * width, width)
        self.context = nn.Linear(width, width, bias=False)
        self.actor = nn.Sequential(nn.ReLU(), nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1))
        self.critic = nn.Sequential(nn.Linear(3 * width, 64), nn.ReLU(), nn.Linear(64, 1))

    def forward(self, observation: dict[str, Tensor], mask: Tensor) -> tuple[Tensor, Tensor]:
        """Each option's logit, (decisions, options), and each decision's value, (decisions,)."""
        cranes, jobs = rescaled(observation, "cranes"), rescaled(observation, "jobs")
        travel = observation["travel_s"] / UNIT_S

        # A truck is its own row, its job's row, and the drive that it has left to its job's end.
        truck_job, truck_sink = observation["truck_job"], observation["truck_sink"]
        busy = truck_job >= 0
        drive_left = follow(observation["truck_place"], travel).gather(2, truck_sink.clamp(min=0)[..., None])
        truck_inputs = torch.cat([rescaled(observation, "trucks"), follow(truck_job, jobs), drive_left], 2)
        truck_codes = self.truck_encoder(truck_inputs).relu() * busy[..., None]

        # A crane is its own row, and the sum of the trucks whose jobs use it.
        truck_quay = observation["job_quay_crane"].gather(1, truck_job.clamp(min=0))
        truck_yard = observation["job_yard_crane"].gather(1, truck_job.clamp(min=0))
        numbers = torch.arange(cranes.shape[1], device=mask.device)[None]
        uses = same(numbers, truck_quay) + same(numbers, truck_yard)
        crane_codes = self.crane_encoder(torch.cat([cranes, uses @ truck_codes], 2)).relu()

        # An option is its job, its two drives and its two cranes. The real options come first, so the
        # padding after the last of them can be left out.
        widest = int(mask.any(0).nonzero().max()) + 1
        real = mask[:, :widest]
        quay = observation["option_quay_crane"][:, :widest].clamp(min=0)
        yard = observation["option_yard_crane"][:, :widest].clamp(min=0)
        job = follow(observation["option_job"][:, :widest], jobs)
        outbound = job[..., OUTBOUND] > 0
        source, sink = torch.where(outbound, yard, quay), torch.where(outbound, quay, yard)
        empty_drive = observation["cranes"][..., DRIVE].gather(1, source) / UNIT_S
        loaded_drive = travel.flatten(1).gather(1, source * travel.shape[1] + sink)
        drives = torch.stack([empty_drive, loaded_drive], 2)
        option_inputs = torch.cat([job, drives, follow(quay, crane_codes), follow(yard, crane_codes)], 2)
        option_codes = self.option_encoder(option_inputs).relu()

        # Attention, with the trucks' codes as keys and values. Each head has a bias for three relations:
        # the truck shares the option's quay crane, it shares its block, and its drive to the option's
        # source once it is free.
        truck_to_cranes = follow(truck_sink, travel).transpose(1, 2)
        relations = torch.stack(
            [same(quay, truck_quay), same(yard, truck_yard), follow(source, truck_to_cranes)]
        )
        bias = torch.einsum("hr,rdot->doht", self.relation_bias, relations).flatten(1, 2)
        bias = bias + ppo.MASKED * ~busy[:, None]
        queries = self.query(option_codes).view(len(mask), widest * HEADS, -1)
        weights = (queries @ truck_codes.transpose(1, 2) / queries.shape[2] ** 0.5 + bias).softmax(2)
        option_codes = option_codes + self.attended((weights @ truck_codes).view(len(mask), widest, -1))

        mean_option = masked_mean(option_codes, real)
        scores = self.actor(option_codes + self.context(mean_option)[:, None]).squeeze(2)
        logits = nn.functional.pad(scores, (0, mask.shape[1] - widest)).masked_fill(~mask, ppo.MASKED)

        # The critic reads the actor's codes, but its loss must not reshape them.
        is_quay = observation["cranes"][..., TABLE_COLUMNS["cranes"].index("quay")] > 0
        summary = torch.cat(
            [mean_option, masked_mean(crane_codes, is_quay), masked_mean(truck_codes, busy)], 1
        )
        return logits, self.critic(summary.detach()).squeeze(1)


def masked_mean(codes: Tensor, counted: Tensor) -> Tensor:
    """From (decisions, rows, width) to the mean of the counted rows: (decisions, width)."""
    shares = counted / counted.sum(1, keepdim=True).clamp(min=1)
    return (shares[:, None] @ codes).squeeze(1)


def imitate(agent: nn.Module, envs: Any, args: Args, log: ppo.Log) -> int:
    """Learn the teacher's choices in the states that the learner reaches, as DAgger does.

    Each step of the environments is one minibatch, so nothing is stored. Returns the steps taken.
    """
    teacher = make_policy(args.teacher, envs)
    optimizer = torch.optim.Adam(agent.parameters(), args.imitation_learning_rate, fused=True)
    observation, info = envs.reset(seed=args.seed + args.num_envs)  # PPO takes the seeds before these
    steps = 0
    while steps < args.imitation_steps:
        optimizer.param_groups[0]["lr"] = args.imitation_learning_rate * (1 - steps / args.imitation_steps)
        taught = torch.from_numpy(teacher.predict(observation)[0])
        tables = {name: torch.from_numpy(table) for name, table in observation.items()}
        logits, _ = agent(tables, torch.from_numpy(info["action_mask"] > 0))
        loss = nn.functional.cross_entropy(logits, taught)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

        action = ppo.sample(logits.detach())
        observation, reward, _, _, info = envs.step(action.numpy())
        steps += args.num_envs
        if steps % (args.num_envs * args.num_steps) == 0:
            log(steps, {"losses/imitation_loss": loss.item(), "charts/reward": reward.mean()})
    return steps


def train(agent: nn.Module, envs: Any, args: Args, log: ppo.Log) -> None:
    imitated = imitate(agent, envs, args, log)
    ppo.train(agent, envs, args, lambda steps, figures: log(imitated + steps, figures))


if __name__ == "__main__":
    try:
        ppo.main(ppo.parse_args(Args()), AttentionAgent, train)
    except InputError as error:
        raise SystemExit(f"error: {error}") from None
