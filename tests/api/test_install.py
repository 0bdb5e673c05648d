"""An installed copy works away from the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest
from folders import ROOT

pytestmark = pytest.mark.slow

NOT_SHIPPED = ("tests", "benchmarks", "docs", "scripts", "build")


def run(*command, cwd=None):
    return subprocess.run(
        [str(word) for word in command], cwd=cwd, check=True, stdout=subprocess.PIPE, encoding="utf-8"
    ).stdout


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from a local git URL, so it holds only what a clone would."""
    folder = tmp_path_factory.mktemp("install")
    shutil.copytree(
        ROOT,
        folder / "repository",
        ignore=shutil.ignore_patterns(".git", ".venv", "build", "__pycache__", ".*_cache"),
    )
    for words in (
        ["init", "-q"],
        ["add", "."],
        ["-c", "user.name=Cutlens", "-c", "user.email=tests@example.invalid", "commit", "-qm", "Copy"],
    ):
        run("git", *words, cwd=folder / "repository")
    run(
        sys.executable,
        "-m",
        "pip",
        "wheel",
        "-q",
        "--no-deps",
        "-w",
        folder,
        f"git+{(folder / 'repository').as_uri()}",
    )
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_module_and_resource(wheel):
    folders = [
        folder
        for folder in ROOT.iterdir()
        if (folder / "__init__.py").exists() and folder.name not in NOT_SHIPPED
    ]
    files = [
        *ROOT.glob("*.py"),
        ROOT / ".streamlit" / "config.toml",
        *(path for folder in folders for path in folder.rglob("*.*") if "__pycache__" not in path.parts),
    ]
    assert {f"cutlens/{path.relative_to(ROOT).as_posix()}" for path in files} <= set(
        zipfile.ZipFile(wheel).namelist()
    )


def test_the_installed_command_runs_and_opens_the_dashboard(wheel, chrome, tmp_path):
    from browser import driver

    environment = tmp_path / "environment"
    run(sys.executable, "-m", "venv", environment)
    paths = sysconfig.get_paths("venv", {"base": environment, "platbase": environment})
    scripts = Path(paths["scripts"])
    run(scripts / "python", "-m", "pip", "install", "-q", "--no-deps", wheel)
    # Borrow the dependencies, but not the editable copy of Cutlens.
    (Path(paths["purelib"]) / "dependencies.pth").write_text(os.linesep.join(site.getsitepackages()))
    assert str(environment) in run(
        scripts / "python", "-c", "import cutlens; print(cutlens.analyze.__code__.co_filename)", cwd=tmp_path
    )

    with driver.server([scripts / "cutlens"], cwd=tmp_path) as address:
        page = chrome.new_page()
        page.goto(f"{address}/threshold")
        driver.expect(page.get_by_text("Compiling the numerical routines")).to_be_visible()
        driver.settle(page)
        assert "Acid phosphatase is linked to death" in driver.answer(page)
    flags = ["--time", "months", "--event", "status", "--marker", "ap", "--resamples", "0", "--json"]
    assert (
        json.loads(
            run(
                scripts / "cutlens", "run", "hinge", ROOT / "demo_data" / "prostate.csv", *flags, cwd=tmp_path
            )
        )["n"]
        == 501
    )
