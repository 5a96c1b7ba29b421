"""`TerminalState`: the terminal's present as plain data, in names and seconds.

`from_simulator` reads one off an episode. `encoding` and `field_checks` write and read it as JSON. The way
back from a state to the simulator's arrays belongs to the dispatcher, in `agents/dispatching/`.
"""
