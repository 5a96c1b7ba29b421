"""Instances and their schedules, and the means to measure and trust them."""
