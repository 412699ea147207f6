"""What every command shares."""

import io
import os
import sys

import numpy as np
import pytest

from cnviz.cli import COMMANDS, main


@pytest.fixture(params=["cp1252", "ascii"])
def narrow(request, monkeypatch):
    """Runs a command with its output in a narrow encoding, and gives its status and all that it wrote."""

    def run(*argv):
        stream = io.TextIOWrapper(io.BytesIO(), encoding=request.param, write_through=True)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        try:
            status = main([str(word) for word in argv])
        except SystemExit as end:
            status = end.code
        return status, stream.buffer.getvalue().decode(request.param)

    return run


@pytest.mark.parametrize("command", COMMANDS)
def test_help_is_readable_in_a_narrow_encoding(narrow, command):
    status, said = narrow(command, "--help")
    assert status == 0 and f"cnviz {command}" in said and "\\u" not in said


def test_what_cannot_be_written_is_spelt_out(narrow):
    status, said = narrow("serve", "--prefix", "λ≤Δ₂ ř 波")
    assert status == 2 and "lambda<=Delta2 r \\u6ce2" in said


@pytest.fixture
def noise(tmp_path):
    np.savez(tmp_path / "p.npz", A=np.eye(6), y=[1, -1, 1, -1, 1, -1])
    return tmp_path / "p.npz"


def test_a_command_that_reads_a_file_spells_too(narrow, noise):
    status, said = narrow("solve", noise, "-k", 1)
    assert status == 0 and "lambda" in said


def test_a_closed_pipe_ends_a_command_quietly(noise, monkeypatch, capsys):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(["solve", str(noise), "-k", "1"]) == 141
    assert not capsys.readouterr().err


@pytest.mark.slow
def test_a_sweep_keeps_its_report_in_a_narrow_encoding(narrow, tmp_path):
    flags = ["--over", "lam", "--values", "1,2", "--n", 24, "--k", 3, "--trials", 2, "--workers", 0]
    status, said = narrow("sweep", *flags, "--out", tmp_path)
    assert status == 0 and "The report is" in said and "λ" in (tmp_path / "report.html").read_text(encoding="utf-8")
