"""Users' saved files and environment specs name this module. The code is in `older/multi.py`."""

from terminal_env.older.multi import MultiScenarioEnv

__all__ = ["MultiScenarioEnv"]
