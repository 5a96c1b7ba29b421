"""Holding a state against its scenario, and its records against each other. `checking` runs them all."""
