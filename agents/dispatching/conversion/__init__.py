"""Building the simulator's arrays from a state that has passed the checks."""
