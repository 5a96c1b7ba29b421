"""Learned dispatchers. Loading and running one needs no torch."""

from typing import TYPE_CHECKING, Any

from agents.policies import load_agent, save_agent

if TYPE_CHECKING:
    from agents.network import RoutePolicy

__all__ = ["RoutePolicy", "load_agent", "save_agent"]


def __getattr__(name: str) -> Any:
    if name == "RoutePolicy":
        from agents.network import RoutePolicy

        return RoutePolicy
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
