import ast
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

import steadycert
from steadycert.certs.errors import RequestError
from steadycert.cli import COMMANDS, main
from steadycert.cluster.errors import ClusterError
from steadycert.commands import verify as verify_command
from tests.samples import AWKWARD, ROOT, TOY, run, spawn


def leaves(command, words):
    yield words
    if isinstance(command, click.Group):
        for name, subcommand in command.commands.items():
            yield from leaves(subcommand, [*words, name])


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(name):
    for words in leaves(main.get_command(None, name), [name]):
        shown = run(*words, "--help")
        assert shown.exit_code == 0
        assert f"steadycert {' '.join(words)}" in shown.stdout.partition("Example")[2]


def test_help_lists_every_command_and_version_is_the_project_s():
    listed = run("--help").stdout.partition("Commands:")[2].strip().splitlines()
    modules = [path for path in (ROOT / "steadycert" / "commands").glob("*.py") if "def command(" in path.read_text()]
    assert {line.split()[0] for line in listed} == {path.stem for path in modules}
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert run("--version").stdout == f"steadycert {version}\n" and steadycert.__version__ == version


@pytest.mark.parametrize("arguments", [(), ("verfy",), ("verify",), ("verify", TOY, "--jobs", "0"), ("--\x1b[2J",)])
def test_bad_usage_exits_2(arguments):
    shown = run(*arguments)
    assert shown.exit_code == 2 and "Usage" in shown.stderr and "\x1b" not in shown.output


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (steadycert.Rejected("[Y] no\nVERIFIED\x1b[2J"), 1, "REJECTED: [Y] no\\nVERIFIED\\x1b[2J"),
        (steadycert.NewerFormat("upgrade"), 1, "upgrade"),
        (steadycert.ProblemError("u^\n  ^ here"), 2, "u^\n  ^ here"),
        (RequestError("no such format"), 2, "no such format"),
        (click.ClickException("plain"), 2, "plain"),
        (steadycert.Inconclusive("existence", "Z1 is 2", "more modes"), 3, "Try: more modes"),
        (ClusterError("unreachable"), 4, "unreachable"),
        (PermissionError(13, "Permission denied", "a\u202e.cert"), 4, "a\\u202e.cert: Permission denied"),
        (MemoryError(), 4, "out of memory"),
        (ValueError("a bug"), 70, "internal error: ValueError: a bug"),
        (EOFError(), 70, "internal error"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (BrokenPipeError(32, "Broken pipe"), 141, ""),
    ],
)
def test_failures_become_exit_codes(error, code, message, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr(verify_command, "wanted_problem", fail)
    shown = run("verify", TOY)
    assert shown.exit_code == code and message in shown.stderr
    assert shown.stdout == "" and "Traceback" not in shown.stderr


def test_closed_pipe_is_quiet_and_no_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    done = spawn("verify", TOY, stdout=writer)
    os.close(writer)
    assert done.returncode == 141 and b"Error" not in done.stderr


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_theorem_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "wb") as full:
        done = spawn("verify", TOY, stdout=full)
    assert done.returncode == 4 and b"No space" in done.stderr


def test_greek_on_a_terminal_without_it():
    done = spawn("verify", AWKWARD, env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert done.returncode == 0 and rb"\u03b8_t = " in done.stdout


def test_verifying_loads_no_prover():
    script = (
        "import sys; from steadycert.cli import main\n"
        f"main(['verify', {str(TOY)!r}], standalone_mode=False)\n"
        "print(*{name.removeprefix('steadycert.').partition('.')[0] for name in sys.modules})"
    )
    lines = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert lines[0].startswith("VERIFIED")
    assert not set(lines[-1].split()) & {"numpy", "scipy", "dask", "distributed", "matplotlib", "prover", "cluster"}


def test_public_names_resolve_and_type_checkers_see_the_same():
    source = Path(steadycert.__file__)
    typed = next(
        node for node in ast.parse(source.read_text()).body if ast.unparse(node).startswith("if TYPE_CHECKING")
    )
    assert {alias.asname: line.module for line in typed.body for alias in line.names} == steadycert._HOMES
    assert all(callable(getattr(steadycert, name)) for name in steadycert.__all__)
    assert source.with_name("py.typed").exists() and not hasattr(steadycert, "proof")
