"""Training networks and fitting rules."""
