"""The terminal's present as plain data: names and seconds, to and from the simulator's arrays.

`from_simulator` reads a `TerminalState` off an episode. The way back, in `to_simulator`, has four steps:

1. Parse: `encoding` and `field_checks` read each field's type and range.
2. Check: `checking` holds the records against the scenario and each other. Every fault is found by here.
3. Convert: `conversion` builds the simulator's arrays, and cannot fail.
4. Observe: `core` writes the observation, `pools` narrows the mask, and `options` describes its routes.
"""
