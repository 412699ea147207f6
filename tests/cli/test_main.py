"""What every command shares."""

import io
import sys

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


@pytest.mark.slow
def test_a_sweep_keeps_its_report_in_a_narrow_encoding(narrow, tmp_path):
    flags = ["--over", "lam", "--values", "1,2", "--n", 24, "--k", 3, "--trials", 2, "--workers", 0]
    status, said = narrow("sweep", *flags, "--out", tmp_path)
    assert status == 0 and "The report is" in said and "λ" in (tmp_path / "report.html").read_text(encoding="utf-8")
