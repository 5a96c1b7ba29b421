"""HA-S, the other rules, rollout and the offline solvers."""

from baselines.comparison import compare
from baselines.offline import Solution, solve
from baselines.policy import Policy
from baselines.reference import HASReference
from baselines.registry import make_policy

__all__ = ["HASReference", "Policy", "Solution", "compare", "make_policy", "solve"]
