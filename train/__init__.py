"""Experiments and the `terminal-env` command. The command is public; these modules are not."""
