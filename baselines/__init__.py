"""HA-S, the other rules, rollout, the offline solvers and the suite."""

from baselines.comparison import compare
from baselines.lookup import make_policy
from baselines.online.policy import Policy
from baselines.reference import HASReference
from baselines.solvers.offline import Solution, solve
from baselines.suite.instances import load_suite

__all__ = ["HASReference", "Policy", "Solution", "compare", "load_suite", "make_policy", "solve"]
