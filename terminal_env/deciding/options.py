"""The columns of the table of options: all that the shipped agent sees, on quotas and on lists."""

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.simd import copy_numbers
from terminal_env.core.observation import View
from terminal_env.core.records import Array
from terminal_env.deciding.columns import FEATURE_COUNT, FEATURES, PRICED_FEATURES
from terminal_env.deciding.lists.priced_features import priced_features
from terminal_env.deciding.lists.prices import price_cranes
from terminal_env.deciding.lists.read_observation import read_observation
from terminal_env.deciding.lists.stops import allow_for_stops
from terminal_env.deciding.quotas.features import route_features
from terminal_env.deciding.workspace import Workspace

OPTION_COLUMNS = FEATURES + PRICED_FEATURES
_LEGAL = OPTION_COLUMNS.index("legal")


@routine
def update_prices(view: View, workspace: Workspace) -> int:
    """Fill in `workspace.pricing.cranes`, from a view that holds the whole observation.

    Returns the number of legal routes, which `workspace.known.routes` then holds.
    """
    count = read_observation(view, workspace.known)
    allow_for_stops(view, workspace.known)
    price_cranes(view, workspace.known, workspace.pricing)
    return count


@routine
def describe_options(view: View, workspace: Workspace) -> int:
    """Work out the prices and the legal routes' features, and return how many routes there are.

    Their actions are then in `workspace.actions`.
    """
    if view.setup[0].has_lists:
        return priced_features(view, workspace)
    update_prices(view, workspace)
    return route_features(view, workspace)


@helper
def write_option(view: View, workspace: Workspace, route: int, row: Array) -> None:
    """After `describe_options`. The row holds zeros, and the columns of the other kind of work stay so."""
    if view.setup[0].has_lists:
        copy_numbers(workspace.priced[route], row[FEATURE_COUNT:])
        row[_LEGAL] = 1
    else:
        copy_numbers(workspace.features[route], row[:FEATURE_COUNT])
