"""Users' saved files and environment specs name this module. The code is in `older/candidates.py`."""

from terminal_env.older.candidates import CandidateRoutes

__all__ = ["CandidateRoutes"]
