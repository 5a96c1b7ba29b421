"""What a user says about a terminal: the keys, their checks and the presets."""
