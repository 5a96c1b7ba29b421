"""Dispatchers, which decide as they go."""
