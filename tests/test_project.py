"""The files that describe the project agree with each other, and with the code."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]


def pins(file):
    return (ROOT / file).read_text().splitlines()


def test_the_conda_environment_is_in_step():
    *packages, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    needed = {f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], "pip"}
    packages = [package.replace("matplotlib-base", "matplotlib") for package in packages]
    assert needed <= set(packages) <= needed.union(*EXTRAS.values())
    assert any(package.startswith("nbval") for package in packages)
    assert pip == {"pip": ["."]}


@pytest.mark.parametrize(
    ("file", "extras"), [("requirements.txt", []), ("requirements-dev.txt", EXTRAS)]
)
def test_the_pins_meet_the_declared_bounds(file, extras):
    pinned = [re.fullmatch(r"([\w.-]+)==([\w.]+)( ; .*)?", line).groups() for line in pins(file)]
    for text in PROJECT["dependencies"] + [text for extra in extras for text in EXTRAS[extra]]:
        wanted = Requirement(text)
        versions = [version for name, version, _ in pinned if name == wanted.name]
        assert versions, wanted
        assert all(version in wanted.specifier for version in versions), wanted


def test_running_the_tests_changes_no_version():
    assert set(pins("requirements.txt")) <= set(pins("requirements-dev.txt"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
