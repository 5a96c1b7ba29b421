"""The subcommands. Those that need torch or matplotlib import them when they run."""
