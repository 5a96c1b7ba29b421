"""A dotted key changes its own entry, and nothing else."""

from pathlib import Path

import pytest

from terminal_env import InputError, InputWarning, Vessel, load_scenario
from train.commands.flags import one_scenario

pytestmark = pytest.mark.filterwarnings("error::terminal_env.InputWarning")

SITE = """trucks = 2
cranes = [{name="QC1",kind="quay",x_m=0,y_m=0}, {name="Y1",kind="yard",x_m=0,y_m=200}]
jobs = "jobs.csv"
stoppages = [{cranes="QC1",start_s=50,duration_s=10}, {cranes="Y1",start_s=70,duration_s=20}]
handling = {quay=100, QC1=300}
"""
VESSELS = [
    'vessels = {"A.1"=5, BETA=1000}',
    'vessels = [{name="A.1",arrival_s=5}, {name="BETA",arrival_s=1000}]',
    'vessels = "vessels.csv"',
    'vessels = {file="vessels.csv"}',
]


@pytest.fixture
def terminal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("jobs.csv").write_text(
        "job,direction,quay_crane,yard_crane,vessel\na,inbound,QC1,Y1,A.1\nb,inbound,QC1,Y1,BETA\n"
    )
    Path("vessels.csv").write_text("name,arrival_s\nA.1,5\nBETA,1000\n")
    Path("travel.csv").write_text(",QC1,Y1\nQC1,0,400\nY1,400,0\n")

    def written(more=VESSELS[0]):
        Path("t.toml").write_text(SITE + more)
        return "t.toml"

    return written


@pytest.mark.parametrize("vessels", VESSELS)
def test_one_vessels_arrival_changes(terminal, vessels):
    file = terminal(vessels)
    expected = load_scenario(file).model_copy(update={"vessels": (Vessel("A.1", 5), Vessel("BETA", 2000))})
    for start in (file, load_scenario(file)):
        assert one_scenario(start, ["vessels.BETA=2000"]) == expected
        assert one_scenario(start, ["vessels.BETA.arrival_s=2000"]) == expected
        assert load_scenario(start, vessels={"BETA": 2000}) == expected
        assert load_scenario(start, **{"vessels.BETA": 2000}) == expected
    assert one_scenario(file, ['vessels."A.1"=9']).vessels == (Vessel("A.1", 9), Vessel("BETA", 1000))
    with pytest.warns(InputWarning, match="no job left out .'BETTA'"):
        one_scenario(file, ["vessels.BETTA=2000"])
    with pytest.raises(InputError, match="arrival_s"):
        one_scenario(file, ["vessels.BETA=soon"])


def test_new_jobs_come_with_all_their_vessels(terminal):
    job = {"name": "c", "direction": "inbound", "quay_crane": "QC1"}
    assert load_scenario(terminal(), jobs=[job], vessels={"BETA": 7}).vessels == (Vessel("BETA", 7),)


def test_an_item_of_a_list_changes(terminal):
    before = load_scenario(terminal())
    after = one_scenario(terminal(), ["cranes.Y1.y_m=300", "stoppages.1.duration_s=99"])
    assert (after.cranes[0], after.stoppages[0]) == (before.cranes[0], before.stoppages[0])
    assert (after.cranes[1].y_m, after.stoppages[1].duration_s, after.stoppages[1].start_s) == (
        300,
        99,
        (70,),
    )
    with pytest.raises(InputError, match="did you mean 'QC1'"):
        one_scenario(terminal(), ["cranes.QC2.x_m=1"])


def test_an_entry_of_a_nested_table_changes():
    before = load_scenario("disrupted")
    for start in ("disrupted", before):
        after = one_scenario(start, ["breakdowns.quay.mean_up_s=60", "handling.quay.uniform=[1, 2]"])
        assert after.breakdowns == before.breakdowns | {
            "quay": before.breakdowns["quay"].model_copy(update={"mean_up_s": 60})
        }
        assert after.handling["quay"].mean_s == 1.5 and after.handling["import"] == before.handling["import"]
    travel = one_scenario("paper-1", ["travel.same_side_s=[1, 2]"]).travel
    assert (travel.quay_yard_s, travel.same_side_s) == ((60, 130), (1, 2))


def test_how_a_file_is_read_changes(terminal):
    file = terminal(VESSELS[0] + '\ntravel = "travel.csv"')
    assert one_scenario(file, ["travel.unit=m", "speed_mps=8"]).travel[0][1] == 50
    kept = one_scenario(file, ['jobs.keep.job=["a", "b"]', "jobs.yard_s=44"])
    assert [job.yard_s for job in kept.jobs] == [44, 44]


def test_a_time_that_every_crane_outranks_says_so(terminal, command):
    warning = (
        "warning: handling.quay has no effect, as it is outranked by handling.QC1; change that instead\n"
    )
    assert warning in command(f"run --scenario {terminal()} --set handling.quay=50").err
    assert "warning" not in command(f"run --scenario {terminal()} --set handling.quay=100").err
