"""The built-in rules. `baselines.lookup` finds these and all other policies by name."""

from baselines.online.has import HAS
from baselines.online.inventory import INVENTORY
from baselines.online.matching import MATCHING
from baselines.online.pooled import POOLED
from baselines.online.ranked import RANKED
from baselines.online.rules import DEDICATED, NEAREST, RANDOM, SINGLE_CYCLE
from baselines.online.tuned import TUNED
from baselines.online.weights import read_rule, shipped_file
from terminal_env.deciding.episodes import EpisodeRunner, Rule
from terminal_env.schedules.instance import Instance
from terminal_env.schedules.schedule import Schedule, schedule_from_log

TUNABLE = {"pooled": POOLED, "inventory": INVENTORY, "matching": MATCHING, "tuned": TUNED}
# These are never refitted.
_FROZEN = (
    "tuned-v0",
    *("tuned-v1", "pooled-v1", "inventory-v1", "matching-v1"),
    *("tuned-v2", "pooled-v2", "inventory-v2", "matching-v2"),
)
RULES = {
    "has": HAS,
    "random": RANDOM,
    "nearest": NEAREST,
    "dedicated": DEDICATED,
    "single-cycle": SINGLE_CYCLE,
    "ranked": RANKED,
    **{name: read_rule(shipped_file(name), TUNABLE) for name in (*TUNABLE, *_FROZEN)},
}


def rule_schedule(rule: Rule, instance: Instance) -> Schedule:
    """One whole episode, in compiled code."""
    runner = EpisodeRunner(instance.model, logged=True)
    runner.play(rule, [instance.key])
    return schedule_from_log(instance, runner.sim.log)
