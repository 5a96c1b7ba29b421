"""HA-S, the other rules, rollout and the offline solvers."""

from baselines.comparison import compare
from baselines.online.policy import Policy
from baselines.online.registry import make_policy
from baselines.reference import HASReference
from baselines.solvers.offline import Solution, solve

__all__ = ["HASReference", "Policy", "Solution", "compare", "make_policy", "solve"]
