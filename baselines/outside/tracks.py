"""Whether a policy keeps to a track, which limits what it reads when it plays."""

from baselines.outside.calling import parameters_of
from baselines.outside.description import Description, Reads, describe
from baselines.outside.table_settings import shown_under
from terminal_env.adapters.choices import not_a_choice
from terminal_env.errors import InputError
from terminal_env.tables.settings import TRACKS

_BEYOND_PLAIN = {
    Reads.SIMULATOR: "it is a built-in rule or an agent, which reads our own estimates",
    Reads.STATE: "it is a function of the state",
    Reads.OBSERVATION: 'it reads an observation, and does not declare track = "plain"',
    Reads.CANDIDATES: "it reads route features",
    Reads.NOT_YET_KNOWN: "it is made from the environment, and so may read all of it",
}


def check_track(track: str) -> None:
    if track not in TRACKS:
        raise InputError(not_a_choice("track", track, TRACKS))


def beyond_track(description: Description, track: str) -> list[str]:
    """Why the policy does not keep to the track, as clauses that begin with "it". Empty if it does."""
    check_track(track)
    if track == "features":
        return []
    if description.reads is Reads.NOT_YET_KNOWN and not parameters_of(description.policy):
        with description.blamed():
            description = describe(description.policy())
    if description.reads is not Reads.TABLES:
        return [_BEYOND_PLAIN[description.reads]]
    return [f"it plays with {each}" for each in shown_under(description.settings).beyond_plain_track()]
