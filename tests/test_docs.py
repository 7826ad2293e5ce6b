"""Runs the examples of README.md and docs/, and follows their links.

A page's blocks run in order, in one scratch folder with copies of examples/ and certificates/. A `python` block must
run as it stands, each `$ ` line of a `console` block must exit 0, and a whole problem in a `toml` block must prove.
"""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Their examples repeat, at a size worth showing, what smaller default tests cover.
SLOW_PAGES = {"branches.md", "cluster.md", "paper.md", "sweeps.md", "tutorial.md"}
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


def is_whole_problem(block):
    return all(re.search(rf"^{key} *=", block, re.MULTILINE) for key in ("domain", "equations?", "boundary"))


def examples(text):
    """(line number, command, the file that the command reads or None) for each example."""
    for fence in FENCE.finditer(text):
        line, language, block = text.count("\n", 0, fence.start()) + 1, fence[2], textwrap.dedent(fence[3])
        if language == "python":
            yield line, f"python example_{line}.py", (f"example_{line}.py", block)
        elif language == "toml" and is_whole_problem(block):
            yield line, f"steadycert prove example_{line}.toml -o example_{line}.cert", (f"example_{line}.toml", block)
        elif language == "console":
            for command in re.findall(r"^\$ ((?:.*\\\n)*.*)", block, re.MULTILINE):
                yield line, command, None


def failure(text, folder):
    """What the first example that fails printed, or None."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for line, command, file in examples(text):
        if file:
            (folder / file[0]).write_text(file[1], encoding="utf-8")
        shell = ["bash", "-e", "-o", "pipefail", "-c", command]
        done = subprocess.run(
            shell, cwd=folder, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=600
        )
        if done.returncode:
            return f"line {line}: `{command}` exited with {done.returncode}\n{done.stdout}\n{done.stderr}"
    return None


def anchors(page):
    headings = re.findall(r"^#+ +(.*)", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    links = re.findall(r"\]\(([^)\s]+)[^)]*\)", prose) + re.findall(r'(?:src|href)="([^"]+)"', prose)
    for link in links:
        if re.match(r"[a-z]+:", link):
            continue
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            yield link


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=pytest.mark.slow if page.name in SLOW_PAGES else ())
        for page in PAGES
        if any(examples(page.read_text(encoding="utf-8")))
    ],
)
def test_examples_run(page, tmp_path):
    for name in ("examples", "certificates"):
        shutil.copytree(ROOT / name, tmp_path / name)
    assert not (message := failure(page.read_text(encoding="utf-8"), tmp_path)), message


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert 0\n```",
        "```console\n$ true\noutput\n$ true \\\n  && false | cat\n```",
        "- item\n\n  ```console\n  $ false\n  ```",
        '```toml\ndomain = [0, 1]\nequation = "u_t = u_xxx"\nboundary = "dirichlet"\n```',
    ],
)
def test_a_failing_example_is_noticed(text, tmp_path):
    assert "exited with" in failure(text, tmp_path)


def test_a_broken_link_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `top`\n[a](#the-top) [b](page.md#lost) ![c](lost.png) [d](https://example.org) `[e](f)`")
    assert list(broken_links(page)) == ["page.md#lost", "lost.png"]
