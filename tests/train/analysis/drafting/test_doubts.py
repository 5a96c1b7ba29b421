"""The check of a draft's plausibility by itself, on a right reading that is then spoiled on purpose."""

from dataclasses import replace

import pytest
from exports import as_text, invented_day, n4_machine_rows

from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.reading import Reading
from train.analysis.drafting.answers import Answers, Remarks
from train.analysis.drafting.calibration import Calibration
from train.analysis.drafting.doubts import Drafted, doubts
from train.analysis.drafting.draft import draft_scenario
from train.analysis.drafting.survey import survey
from train.analysis.fitting.calibration import _UNKNOWNS, _at_limit


@pytest.fixture(scope="module")
def right(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doubts")
    (export := folder / "a.csv").write_bytes(as_text(n4_machine_rows(invented_day(0, cranes=3))))
    draft_scenario(folder, [str(export)], Answers())
    scenario = read_scenario(folder / "terminal.toml", {}, reading := Reading())
    return Drafted(scenario, reading, list(survey(str(export), Answers(), Reading(), Remarks(), {})))


def jobs(change):
    """`change` gives the new fields of a job, from its place and itself."""

    def spoil(drafted):
        changed = tuple(replace(job, **change(at, job)) for at, job in enumerate(drafted.jobs))
        return replace(drafted, scenario=drafted.scenario.model_copy(update={"jobs": changed}))

    return spoil


def history(name, change):
    """`change` gives a job's new value or None, from its place, itself and its old value."""

    def spoil(drafted):
        old = getattr(drafted.reading, name)
        new = {job.name: change(at, job, old[job.name]) for at, job in enumerate(drafted.jobs)}
        new = {job: value for job, value in new.items() if value is not None}
        return replace(drafted, reading=replace(drafted.reading, **{name: new}))

    return spoil


def reading(change):
    return lambda drafted: replace(drafted, reading=replace(drafted.reading, **change(drafted.reading)))


def fit(**fields):
    return lambda drafted: replace(drafted, calibration=Calibration(**fields))


SPOILED = {
    "--column 'truck=Carry CHE Name'": history("trucks", lambda *_: None),
    "120 of 120 loads name none": history(
        "trucks", lambda _, job, old: old if job.direction == "inbound" else None
    ),
    "--not-a-truck GHOST": history("trucks", lambda at, _, old: old if at % 50 else "GHOST"),
    "--not-a-truck TT999": history("trucks", lambda at, _, old: old if at % 3 else "TT999"),
    "only one block": jobs(lambda *_: {"yard_crane": ("ZB",)}),
    "only 2 blocks": jobs(lambda at, _: {"yard_crane": (f"Z{at % 2}",)}),
    "are these 240 blocks": jobs(lambda at, _: {"yard_crane": (f"Z{at}",)}),
    "1 discharge with no yard end": jobs(lambda at, job: {"yard_crane": job.yard_cranes if at else ()}),
    "240 of the 240 jobs twin lifts": jobs(lambda *_: {"boxes": 2}),
    "2 moves far from all others": history("finished_s", lambda at, _, old: old - 7200 * (at < 2)),
    "1 move far from all others": history("finished_s", lambda at, _, old: old + 4e7 * (at == 100)),
    "call twice": history("finished_s", lambda at, _, old: old + 86_400 * (at > 60)),
    "carry lasts 0 s": reading(lambda old: {"yard_finished_s": old.finished_s}),
    "carry lasts -": reading(
        lambda old: {"yard_finished_s": old.finished_s, "finished_s": old.yard_finished_s}
    ),
    "their carries are made up": reading(lambda old: {"estimated": set(old.finished_s)}),
    "steps of 60 minutes": reading(lambda _: {"coarse_tick_s": 3600}),
    "the site is very small": fit(at_limit=_at_limit({"site_factor": _UNKNOWNS["site_factor"].least})),
    "lifts are very slow": fit(at_limit=_at_limit({"yard_factor": _UNKNOWNS["yard_factor"].most})),
    "No fit came close": fit(missed=("a vessel's time",)),
}


def test_a_right_reading_raises_no_doubt(right):
    usual = _at_limit({name: unknown.usual for name, unknown in _UNKNOWNS.items()})
    assert doubts(right) == [] and usual == ()


@pytest.mark.parametrize("words", SPOILED)
def test_a_wrong_reading_raises_a_doubt_with_a_cure(right, words):
    raised = [doubt for doubt in doubts(SPOILED[words](right)) if words in doubt]
    assert raised and all(" --" in doubt for doubt in raised)
