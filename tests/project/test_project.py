"""The project as it is installed."""

import os
import shutil
import subprocess
import sysconfig
import tomllib
import venv

import pytest
import yaml
from harness import ROOT, Server


def test_the_conda_environment_is_in_step_with_pyproject():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [need for needs in project["optional-dependencies"].values() for need in needs if "cnviz" not in need]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = {*conda, *pip["pip"]}
    assert listed == {*project["dependencies"], *extras, "python" + project["requires-python"], "pip", "-e ."}


@pytest.mark.slow
def test_it_serves_when_installed_outside_the_checkout(visit, tmp_path):
    """From a git URL, of which pip first builds the wheel."""
    clone = tmp_path / "clone"
    shutil.copytree(ROOT / "cnviz", clone / "cnviz", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, clone)
    git = ["git", "-C", clone, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "test"]):
        subprocess.run([*git, *command], check=True)
    # A new environment that borrows this one's dependencies, behind its own copy of cnviz.
    venv.create(home := tmp_path / "env")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    with open(os.path.join(paths["purelib"], "borrowed.pth"), "w") as file:
        file.write(sysconfig.get_path("purelib"))
    python = shutil.which("python", path=paths["scripts"])
    flags = ["-q", "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    subprocess.run([python, "-m", "pip", "install", *flags, f"git+{clone.as_uri()}"], check=True, cwd=home)
    shutil.rmtree(clone / "cnviz")
    assert str(home) in subprocess.check_output([python, "-c", "import cnviz; print(cnviz)"], text=True, cwd=home)
    with Server(command=[shutil.which("cnviz", path=paths["scripts"]), "serve", "--port", "0", "--no-show"]) as server:
        tab = visit("lesson=pursuit", base=server.url)
        tab.see("recovered x")
        tab.click("Steps").see("Iteration 1 of")
        tab.page.close()
