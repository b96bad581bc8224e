"""Runs the manual's examples: every Python block, and every `polydc` line of the shell blocks."""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import pytest

import polydc

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@each_page
def test_examples_run(page, data, command, tmp_path, monkeypatch):
    shutil.copytree(data, tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, text in blocks(page):
        if language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if found := re.search(r"(?:^|&& )(?:\.venv/bin/)?polydc (.*)", line):
                    run = command(*shlex.split(found[1], comments=True))
                    assert run.code == 0, f"{line}\n{run.err}"


@each_page
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_docstring_examples():
    failed = attempted = 0
    for found in pkgutil.walk_packages(polydc.__path__, "polydc."):
        if found.name != "polydc.__main__":
            outcome = doctest.testmod(importlib.import_module(found.name))
            failed, attempted = failed + outcome.failed, attempted + outcome.attempted
    assert attempted and not failed


def test_the_table_of_papers_names_files_that_exist():
    text = (ROOT / "docs" / "papers.md").read_text(encoding="utf-8")
    package = Path(polydc.__file__).parent
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", text.split("\n## ", 1)[1])
    assert paths and [p for p in paths if not (package / p).exists()] == []
