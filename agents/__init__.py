"""Learned dispatchers, and `Dispatcher`, which runs any policy outside the simulator. Neither needs torch."""

from typing import TYPE_CHECKING, Any

from agents.dispatching.dispatcher import Dispatcher, Order
from agents.policies import load_agent, save_agent
from baselines.outside.saved_networks import load_policy, save_policy

if TYPE_CHECKING:
    from agents.network import RoutePolicy

__all__ = ["Dispatcher", "Order", "RoutePolicy", "load_agent", "load_policy", "save_agent", "save_policy"]


def __getattr__(name: str) -> Any:
    if name == "RoutePolicy":
        from agents.network import RoutePolicy

        return RoutePolicy
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
