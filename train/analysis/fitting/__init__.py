"""Fitting a draft to its history, by simulating the day that the history shows."""
