"""The terminal's present as plain data: names and seconds, to and from the simulator's arrays."""
