"""Drafting a scenario file from a terminal's own exports."""
