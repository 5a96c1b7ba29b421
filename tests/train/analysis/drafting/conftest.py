from types import SimpleNamespace

import pytest
from exports import as_text

from terminal_env.scenario_files.loading import read_scenario
from terminal_env.spreadsheets.reading import Reading
from train.analysis.drafting.answers import Answers
from train.analysis.drafting.draft import draft_scenario


@pytest.fixture
def draft(tmp_path):
    """Drafts from rows, from a workbook's bytes, or from several of either by their files' names."""

    def write_and_draft(content, **answers):
        name = "export.csv" if isinstance(content, list) else "export.xlsx"
        files = content if isinstance(content, dict) else {name: content}
        for name, each in files.items():
            (tmp_path / name).write_bytes(as_text(each) if isinstance(each, list) else each)
        folder = tmp_path / f"draft{len(list(tmp_path.glob('draft*')))}"
        names = [str(tmp_path / name) for name in files]
        remarks = draft_scenario(folder, names, Answers(**answers))[0].remarks
        scenario = read_scenario(folder / "terminal.toml", {}, reading := Reading())
        for tally in reading.tallies:
            assert tally.rows == tally.used + sum(map(len, tally.left_out.values()))
        return SimpleNamespace(
            scenario=scenario,
            reading=reading,
            path=folder / "terminal.toml",
            jobs=sorted(scenario.jobs or (), key=lambda job: job.quay_crane),
            blocks={crane.name for crane in scenario.cranes if crane.kind != "quay"},
            questions="\n".join(remarks.questions),
            left_out="\n".join(remarks.left_out),
        )

    return write_and_draft
