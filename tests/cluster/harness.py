"""Real steadycert processes for tests: started on free ports, stopped at chosen points, and always cleaned up."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import psutil

import steadycert
from steadycert.certs.files import pack_certificate
from steadycert.cluster.placement import connect
from steadycert.cluster.remote import Jobs
from steadycert.prover.language import load_job
from steadycert.prover.prove import prove
from steadycert.prover.runner import Runner

EXAMPLES = Path(__file__).parents[2] / "examples"
TOY = EXAMPLES / "toy.toml"
STAGES = ("search", "existence", "basis", "stability")
PATIENCE = 120
LOOPBACK = ("--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0")

_variants = count(1)


def wait_for(condition, what="a condition"):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return value


def new_toy():
    """Parameters of a quick proof that no cluster of this test run has seen."""
    return {"alpha": f"1 - {next(_variants)}/1000"}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def descendants(process, module=""):
    found = []
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.Error):
            if is_alive(child.pid) and child.cmdline()[-1:] and child.cmdline()[-1].endswith(module):
                found.append(child.pid)
    return found


def listeners(process):
    """The addresses on which a process and its descendants listen."""
    family = [psutil.Process(pid) for pid in (process.pid, *descendants(process))]
    return [link.laddr for member in family for link in member.net_connections() if link.status == "LISTEN"]


def wait_until_gone(pids):
    wait_for(lambda: not any(map(is_alive, pids)), f"the end of {pids}")


def ignore(*_):
    pass


class Lab:
    """A folder, and the processes that run in it with the hooks of hooks/fault_hooks.py."""

    def __init__(self, folder):
        self.folder, self.control, self.store = folder, folder / "control", folder / "store"
        self.control.mkdir()
        self.forget()
        self.environment = {
            **os.environ,
            "PYTHONPATH": os.pathsep.join(map(str, (Path(__file__).parent / "hooks", EXAMPLES.parent))),
            "FAULT_CONTROL": str(self.control),
            "XDG_CACHE_HOME": str(folder / "cache"),
            "DASK_TEMPORARY_DIRECTORY": str(folder / "scratch"),
        }
        self._processes = []

    def start(self, *arguments, module="steadycert", prefix=(), python=sys.executable, **environment):
        """`python -m module arguments`; its output is in the files `out` and `err` of the result."""
        out, err = (self.folder / f"process-{len(self._processes)}.{stream}" for stream in ("out", "err"))
        command = [*prefix, str(python), "-m", module, *map(str, arguments)]
        with out.open("w") as stdout, err.open("w") as stderr:
            process = subprocess.Popen(
                command, cwd=self.folder, env={**self.environment, **environment}, stdout=stdout, stderr=stderr
            )
        process.out, process.err = out, err
        self._processes.append(process)
        return process

    def finish(self, process):
        """The exit code, standard output and standard error."""
        code, errors = process.wait(PATIENCE), process.err.read_text()
        assert "Traceback" not in errors, errors
        return code, process.out.read_text(), errors

    def run(self, *arguments, **options):
        return self.finish(self.start(*arguments, **options))

    def up(self, *arguments, workers=1, port=0, **options):
        """`cluster up` on the lab's store, once it is ready; its address is `address`."""
        flags = ("--port", port, "--dashboard-port", 0, "--workers", workers, "--store", self.store)
        process = self.start("cluster", "up", *flags, *arguments, **options)
        wait_for(lambda: process.out.read_text().endswith("\n") or process.poll() is not None, "the scheduler")
        assert process.poll() is None, process.err.read_text()
        process.address = process.out.read_text().strip()
        return process

    def worker(self, address, *arguments, **options):
        process = self.start("cluster", "worker", address, *arguments, **options)
        wait_for(lambda: "joined" in process.err.read_text() or process.poll() is not None, "the worker")
        assert process.poll() is None, process.err.read_text()
        return process

    def plain_scheduler(self, **options):
        """The address of a scheduler that Dask has started."""
        port = free_port()
        process = self.start("scheduler", "--port", port, "--no-dashboard", *LOOPBACK, module="dask", **options)
        wait_for(lambda: "Scheduler at" in process.err.read_text(), "the scheduler")
        return f"tcp://127.0.0.1:{port}"

    def plain_worker(self, address, *arguments, **options):
        return self.start("worker", address, "--nthreads", 1, *arguments, *LOOPBACK, module="dask", **options)

    def hold(self, point):
        (self.control / f"hold-{point}").touch()

    def release(self, point="*"):
        for hold in self.control.glob(f"hold-{point}"):
            hold.unlink()

    def forget(self):
        (self.control / "log").write_text("")

    def events(self, kind):
        """The (point, process id) of each logged event of this kind."""
        lines = (line.split() for line in (self.control / "log").read_text().split("\n")[:-1])
        return [(point, int(pid)) for logged, point, pid in lines if logged == kind]

    def times_reached(self, point):
        return [reached for reached, _ in self.events("reached")].count(point)

    def held_at(self, point):
        """The id of a live process that stands at `point`, once there is one."""
        return wait_for(lambda: [pid for at, pid in self.events("held") if at == point and is_alive(pid)], point)[0]

    def close(self):
        for process in self._processes:
            if process.poll() is None:
                family = descendants(process)
                process.kill()
                process.wait()
                wait_until_gone(family)
        assert self.events("strayed") == []


class Service:
    """A connection to a cluster's jobs, for use in a `with` statement."""

    def __init__(self, address, tls=None):
        self._connection = connect(scheduler=address, tls=tls)

    def __enter__(self):
        self.client = self._connection.__enter__()
        self.jobs = Jobs(self.client)
        return self

    def __exit__(self, *details):
        self._connection.__exit__(*details)

    def submit(self, parameters=None, problem=TOY):
        return steadycert.submit(problem, parameters=parameters or new_toy(), client=self.client)

    def fetch(self, job, output=None):
        self.ended(job)
        return steadycert.fetch(job, output, wait=True, client=self.client, quiet=True)

    def submit_sums(self, columns, **extras):
        return self.jobs.submit("sums", "", {"columns": columns, "variant": next(_variants), **extras}).id

    def ended(self, job):
        wait_for(lambda: self.jobs.status(job).state not in ("queued", "running"), f"the end of job {job}")
        return self.jobs.status(job)

    def sums(self, job):
        self.ended(job)
        return [float(data) for data in self.jobs.fetch(job, True, ignore, ignore).files.values()]

    def worker_pids(self):
        return self.client.run(os.getpid, on_error="ignore")

    def wait_for_workers(self, number):
        wait_for(lambda: len(self.client.nthreads()) == number, f"{number} workers")


def proved_here(parameters, problem=TOY):
    """The certificate that a cluster must reproduce byte for byte."""
    outcome = prove(load_job(problem, parameters=parameters), Runner())
    return pack_certificate(outcome.document)


@contextmanager
def frozen(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGCONT)


def as_flags(parameters):
    return [part for name, value in parameters.items() for part in ("--set", f"{name}={value}")]


def damage(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
