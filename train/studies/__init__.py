"""Comparing policies over many instances."""
