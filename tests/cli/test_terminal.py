"""Commands that can be pasted, and progress in a log."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest
from helpers import wait_until

from covert_cli import progress, shell
from covert_cli.cli import heartbeat, terminal

WORDS = ["results/a b", "it's", "a&b (1)", "source=paths{1}", "a,b", "50%", "%PATH%", "$x", "d\\"]


@pytest.mark.parametrize(
    ("word", "in_cmd", "in_powershell"),
    [
        ("results/scenario1-3be7", "results/scenario1-3be7", "results/scenario1-3be7"),
        ("results\\a b", '"results\\a b"', '"results\\a b"'),
        ("source=paths{1}", '"source=paths{1}"', '"source=paths{1}"'),
        ("it's $5", '"it\'s $5"', "'it''s $5'"),
        ("", '""', '""'),
    ],
)
def test_windows_gets_double_quotes(word, in_cmd, in_powershell):
    assert shell.quote_on_windows(word, in_cmd=True) == in_cmd
    assert shell.quote_on_windows(word, in_cmd=False) == in_powershell


def test_this_systems_shell_reads_the_words_back(monkeypatch):
    monkeypatch.setenv("PROMPT", "$P$G")  # on Windows, `shell=True` is cmd.exe
    words = [sys.executable, "-S", "-c", "import sys; print(sys.argv[1:])", *WORDS]
    line = " ".join(shell.quote(word) for word in words)
    done = subprocess.run(line, shell=True, capture_output=True, text=True)
    assert done.stdout.strip() == str(WORDS)


def test_a_path_is_never_read_as_a_flag():
    assert terminal.command("plot", Path("-out"), "--math") == "covert plot ./-out --math"


def test_a_silent_command_says_what_it_is_doing(monkeypatch, capsys):
    monkeypatch.delenv("COVERT_PROGRESS", raising=False)
    monkeypatch.setattr(heartbeat, "SHORTEST_SILENCE_S", 0.01)
    monkeypatch.setattr(heartbeat, "_POLL_S", 0.005)
    monkeypatch.setattr(progress, "state", progress.State())
    lines = []

    def has_spoken():
        lines.extend(capsys.readouterr().err.splitlines())
        return lines

    with progress.displayed(), heartbeat.beating():  # a bar of the command's own is progress enough
        threading.Event().wait(0.05)
    assert not has_spoken()
    progress.report("checking warden 3\x1b")
    with heartbeat.beating():
        wait_until(has_spoken)
    assert lines[0].startswith("Still working: checking warden 3\\x1b (")


def test_a_long_log_stays_short():
    assert [heartbeat.allowed_silence_s(time_s) for time_s in (0, 40, 3600)] == [3, 10, 60]


def test_help_lists_every_command_and_each_has_its_own(covert):
    listed = covert("--help").stdout.partition("Commands:\n")[2].splitlines()
    names = [line.split()[0] for line in listed]
    assert names == ["solve", "sweep", "plot", "table", "list", "verify", "score", "init", "schema"]
    for name in names:
        assert "--debug" in covert(name, "-h").stdout
    assert "Did you mean 'solve'" in covert("slove").output
