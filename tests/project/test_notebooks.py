import json
import shutil
import sys

import nbformat
import pytest
from harness import ROOT, Server, Tab, free_port
from nbclient import NotebookClient

import cnviz

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
LAB_SETTINGS = {
    "notebook-extension/tracker": {"windowingMode": "none"},
    "apputils-extension/notification": {"fetchNews": "false"},
}
OFFLINE = [
    "--LabApp.news_url=None",
    "--LabApp.extension_manager=readonly",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]
INK_IN_THE_DARK = "rgb(232, 234, 238)"

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_it_runs_cleanly_and_shows_figures(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "notebooks are stored without outputs"
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("application/vnd.holoviews_exec.v0+json" in output.get("data", {}) for output in outputs)


def test_in_jupyterlab_a_slider_and_a_line_of_code_change_the_figure(browser, tmp_path):
    shutil.copy(NOTEBOOKS[0], tmp_path / "start.ipynb")
    settings = tmp_path / "settings" / "@jupyterlab"
    for name, values in LAB_SETTINGS.items():
        (settings / name).parent.mkdir(parents=True)
        (settings / f"{name}.jupyterlab-settings").write_text(json.dumps(values))
    folders = ("JUPYTERLAB_WORKSPACES_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "JUPYTER_DATA_DIR")
    env = {"JUPYTERLAB_SETTINGS_DIR": str(settings.parent)} | {name: str(tmp_path / name) for name in folders}
    flags = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={free_port()}", "--IdentityProvider.token=test"]
    command = [sys.executable, "-m", "jupyterlab", *flags, *OFFLINE, "--expose-app-in-browser"]
    with Server(command=command, ready=r"(http://127\S+/lab)\?token", env=env, cwd=tmp_path) as lab:
        tab = Tab(browser, 1600, 1000)

        def shows(k):
            tab.wait(lambda: tab.field("Sparsity").input_value() == str(k))
            return tab.shows(cnviz.RunModel(k=k))

        tab.page.goto(f"{lab.url}/tree/start.ipynb?token=test")
        tab.see("Idle")
        tab.page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells') }")
        assert shows(40)
        tab.field("Sparsity slider").press("ArrowLeft")
        assert shows(39)
        tab.click("Steps").see("Iteration 1 of")
        tab.click("Theory").click("Dark").see("Theorem 3.1 (CNHT) does not apply")
        assert tab.source("bracket lines")["xs"]
        assert tab.wait(lambda: tab.field("Sparsity").evaluate("box => getComputedStyle(box).color") == INK_IN_THE_DARK)
        tab.close()
    assert [problem for problem in tab.problems if "outside" in problem or "bokeh" in problem.lower()] == []
