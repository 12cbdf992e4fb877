"""Run the commands and the Python that the manual shows, at small sizes."""

import re
import shlex
import sys
from types import ModuleType

import pytest

from gpuemo.cli import main
from gpuemo.core.paths import PACKAGE
from tests.product.sizes import shrink

PAGES = [PACKAGE.parent / "README.md", *sorted(PACKAGE.parent.glob("docs/**/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


@each_page
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.slow
@pytest.mark.xdist_group("umap")
@each_page
def test_the_code_runs(page, downloads, tmp_path, monkeypatch):
    for item in downloads.iterdir():
        (tmp_path / item.name).symlink_to(item)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("GPUEMO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "manual", script := ModuleType("manual"))
    for language, code in re.findall(r"```(bash|python)\n(.*?)```", page.read_text(), re.DOTALL):
        if language == "python":
            exec(code, vars(script))
            continue
        lines = code.replace("\\\n", "").splitlines()
        for program, *arguments in (shlex.split(line, comments=True) for line in lines):
            # The others have their own checks.
            assert program in ("gpuemo", "make", "pip", "python", "source")
            if program == "gpuemo":
                assert main(shrink(arguments)) == 0, arguments


def test_the_readmes_command_prints_the_readmes_figure(recordings, tmp_path, monkeypatch, capsys):
    readme = PAGES[0].read_text().replace("\\\n", "")
    for item in (recordings / "sam40").iterdir():
        (tmp_path / item.name).symlink_to(item)
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(re.search("^gpuemo (evaluate .*)", readme, re.MULTILINE)[1])) == 0
    score = re.search(r"never met\. Without leaks.* of ([\d.]+) % per", capsys.readouterr().out)[1]
    assert f"{float(score):.0f} % of the trials" in readme
