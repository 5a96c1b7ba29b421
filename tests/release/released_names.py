"""The name under which each released policy is found today.

A policy that is retrained or refitted keeps its name, and its released behaviour gets a new one, such as
"agent-v1". Change that policy's line here, and nothing else in this folder.
"""

import terminal_env

NAMES_OF_0_2 = {
    "agent": "agent-v1",
    "plan": "plan-v1",
    "tuned": "tuned-v1",
    "pooled": "pooled-v1",
    "inventory": "inventory-v1",
    "matching": "matching-v1",
}


def present_name(released):
    """Of a policy of release 0.2.0. With that release itself on the path, no name has changed."""
    if terminal_env.__version__ == "0.2.0":
        return released
    return NAMES_OF_0_2.get(released, released)
