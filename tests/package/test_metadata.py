"""The files that describe the project agree with it, and with each other."""

import re
import tomllib
from pathlib import Path

import yaml

import vleflow

ROOT = Path(__file__).parents[2]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_citation_and_the_changelog_have_this_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == vleflow.__version__
    assert re.search(r"^## (.*)", read("CHANGELOG.md"), re.MULTILINE)[1] == vleflow.__version__


def test_every_data_file_has_a_notice_and_every_notice_its_licence():
    notice = read("NOTICE.md")
    data = {path.name for path in (ROOT / "thermo/parameters/data").iterdir()}
    assert not {name for name in data if f"`{name}`" not in notice}
    texts = {path.name for path in (ROOT / "LICENSES").iterdir()}
    assert set(re.findall(r"LICENSES/([\w.-]+\.txt)", notice)) == texts


def test_the_versions_that_are_tested_start_at_the_declared_ones():
    project = tomllib.loads(read("pyproject.toml"))["project"]
    first = re.search(r"Python :: (3\.\d+)", " ".join(project["classifiers"]))[1]
    assert project["requires-python"] == f">={first}"
    assert not [text for text in project["dependencies"] if ">=" not in text]
