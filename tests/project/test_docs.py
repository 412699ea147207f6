"""The manual: its links lead somewhere, its examples run, and it covers the public surface."""

import os
import re
import signal
import subprocess
import sys
import sysconfig

import pytest
from harness import PATIENCE, ROOT, free_port, until
from tornado.httpclient import HTTPClient

import cnviz
from cnviz.cli import COMMANDS, main
from cnviz.models.links import OWNERS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ENV = os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """The Python and shell blocks, but for those that install cnviz, which .ci/run and test_project.py cover."""
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```", text_of(page), re.S | re.M)
    return [(language, code) for language, code in blocks if "python3 -m venv" not in code]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page_and_ci_runs_its_test_command():
    readme = text_of(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"](docs/{page.name}) |" not in readme] == []
    assert re.findall(r"^python3 .*pytest.*", readme, re.M)[0] in text_of(ROOT / ".ci" / "run")


def script_of(page):
    shell = "__import__('subprocess').run(['bash', '-ec', {!r}], check=True)\n"
    blocks = [(language, code) for language, code in examples(page) if "cnviz serve" not in code]
    return "".join(code if language == "python" else shell.format(code) for language, code in blocks)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if script_of(page)], ids=lambda page: page.name)
def test_the_examples_run_in_order_in_an_empty_folder(page, tmp_path):
    (tmp_path / "examples.py").write_text(script_of(page), encoding="utf-8")
    done = subprocess.run([sys.executable, "examples.py"], cwd=tmp_path, env=ENV, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("code", [code for page in PAGES for _, code in examples(page) if "cnviz serve" in code])
def test_the_servers_of_the_examples_start(code, tmp_path):
    """As written, but on loopback and on free ports."""
    code = re.sub(r" --port \d+", "", code.replace("0.0.0.0", "127.0.0.1"))
    code = re.sub("cnviz serve", lambda _: f"cnviz serve --workers 1 --seats 1 --port {free_port()}", code)
    log = tmp_path / "log"
    with log.open("w") as output:
        shell = subprocess.Popen(["bash", "-ec", code], env=ENV, stdout=output, stderr=output, start_new_session=True)
    try:
        until(lambda: log.read_text().count("is at") == code.count("cnviz serve") or shell.poll() is not None)
        assert shell.poll() is None, log.read_text()
        for url in re.findall(r"is at (\S+)", log.read_text()):
            assert HTTPClient().fetch(url + "liveness").code == 200
    finally:
        os.killpg(shell.pid, signal.SIGTERM)
        shell.wait(PATIENCE)


def test_the_whole_public_surface_is_documented(capsys):
    text = "".join(map(text_of, PAGES))
    flags = set()
    for command in COMMANDS:
        with pytest.raises(SystemExit):
            main([command, "--help"])
        flags |= set(re.findall(r"^  (?:-\w(?: \S+)?, )?(--[\w-]+)", capsys.readouterr().out, re.M))
    assert [name for name in cnviz.__all__ if name not in text] == []
    as_keywords = {flag: "`{}`".format(flag[2:].replace("-", "_")) for flag in flags - {"--help"}}
    assert [flag for flag, keyword in as_keywords.items() if flag not in text and keyword not in text] == []
    assert [key for key in OWNERS if f"`{key}`" not in text] == []
