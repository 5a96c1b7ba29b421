"""Some pairs of Typer and Click pass None for what is missing."""

import pytest


@pytest.mark.parametrize("name", ["init", "check", "fleet"])
def test_a_missing_argument_is_named(name, command):
    assert "Missing" in command(name, status=2).errors[0]


@pytest.mark.parametrize("name", ["", "benchmark", "init", "train"])
def test_help_is_shown(name, command):
    assert "Usage: terminal-env" in command(name, "--help").out
