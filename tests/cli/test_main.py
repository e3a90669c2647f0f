import json
import subprocess
import sys
from pathlib import Path

import pytest

from uspt_gui.cli.main import COMMANDS
from uspt_gui.steps import self_test


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(uspt, command):
    outcome = uspt(command, "--help")
    assert outcome.code == 0
    assert f"uspt {command}" in outcome.out


def test_a_mistyped_command_lists_the_commands(uspt):
    outcome = uspt("localise", "movie.tif")
    assert outcome.code == 2
    assert "localize" in outcome.err


def test_the_self_test_computes_and_draws():
    command = [sys.executable, "-m", "uspt_gui", "self-test", "--json"]
    finished = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert len(json.loads(finished.stdout)["checks"]) == 4


def test_the_self_test_fails_on_a_wrong_answer(uspt, monkeypatch):
    simulate, camera = self_test.simulate, self_test.EXAMPLE_CAMERA.with_typed(gain=60)
    monkeypatch.setattr(self_test, "simulate", lambda path, settings: simulate(path, settings, camera))
    outcome = uspt("self-test")
    assert outcome.code == 1
    assert "the truth is 30" in outcome.err
