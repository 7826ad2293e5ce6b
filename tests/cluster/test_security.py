"""Who may join a cluster or use it: its keys."""

import os
import shutil
import stat
import subprocess
from contextlib import contextmanager
from uuid import uuid4

import pytest

import steadycert
from steadycert.cluster.errors import ClusterError
from steadycert.cluster.network.contact import is_loopback, scheduler_address
from steadycert.cluster.network.tls import load_keys, make_keys
from tests.cluster.harness import TOY, Service, as_flags, descendants, new_toy, proved_here, wait_until_gone


def keys_for(role, keys):
    """A folder with only what a host of this role is given."""
    folder = keys.with_name(f"{role}-keys")
    folder.mkdir()
    for name in ("ca.pem", f"{role}.pem"):
        shutil.copy(keys / name, folder)
    return folder


def test_keys_are_private_and_never_replaced(lab):
    assert lab.run("cluster", "keys", "keys")[0] == 0
    folder = lab.folder / "keys"
    files = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert sorted(files) == ["ca.pem", "client.pem", "scheduler.pem", "worker.pem"]
    assert {stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())} == {0o700, 0o600}
    code, _, errors = lab.run("cluster", "keys", "keys")
    assert code == 4 and "kept" in errors
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == files


def test_missing_and_damaged_keys_are_named(tmp_path):
    with pytest.raises(ClusterError, match="ca.pem is missing"):
        load_keys(tmp_path, "client")
    make_keys(tmp_path)
    (tmp_path / "client.pem").write_text("not a key")
    with pytest.raises(ClusterError, match="client.pem.*damaged"):
        load_keys(tmp_path, "client")


def test_another_address_than_loopback_needs_keys(lab):
    code, _, errors = lab.run("cluster", "up", "--host", "0.0.0.0", "--port", 0, "--store", lab.store)
    assert code == 2 and "--tls" in errors and not lab.store.exists()
    assert is_loopback("127.0.0.2") and is_loopback("::1") and not is_loopback("0.0.0.0") and not is_loopback("::")


def test_addresses():
    assert scheduler_address("localhost", False) == "tcp://localhost:8786"
    assert scheduler_address(" [::1]:9000", True) == "tls://[::1]:9000"
    for text in ("", "http://localhost:8787", "localhost:port", "localhost:70000", "tcp://localhost:1/path"):
        with pytest.raises(steadycert.ProblemError, match="not a scheduler's address"):
            scheduler_address(text, False)
    with pytest.raises(steadycert.ProblemError, match="starts with tls://"):
        scheduler_address("tcp://localhost:1", True)


def test_only_a_client_with_the_key_gets_in(lab):
    keys, strange, parameters = lab.folder / "keys", lab.folder / "strange", new_toy()
    make_keys(keys)
    make_keys(strange)
    up = lab.up("--tls", keys)
    assert up.address.startswith("tls://")
    with Service(up.address, keys_for("client", keys)) as service:
        assert service.fetch(service.submit(parameters)).data == proved_here(parameters)

        code, _, errors = lab.run("submit", TOY, "--scheduler", up.address)
        assert code == 4 and "needs a key" in errors
        with pytest.raises(ClusterError, match="if it uses TLS"):
            steadycert.submit(TOY, scheduler=up.address.replace("tls://", "tcp://"))
        with pytest.raises(ClusterError, match="handshake failed"):
            steadycert.submit(TOY, scheduler=up.address, tls=strange)
        shutil.copy(keys / "ca.pem", strange)  # now it trusts the scheduler, but the scheduler must not trust it
        with pytest.raises(ClusterError, match="handshake failed"):
            steadycert.submit(TOY, scheduler=up.address, tls=strange)
        assert len(service.jobs.all()) == 1

        lab.hold("existence")  # a signal in the middle of a job leaves no process, and the job unfinished
        job = service.submit()
        lab.held_at("existence")
    family = descendants(up)
    up.terminate()
    assert lab.finish(up)[0] == 0
    wait_until_gone(family)
    assert sorted(path.name for path in (lab.store / "jobs" / job).iterdir()) == ["history", "job", "stages"]


@contextmanager
def three_hosts():
    """Network namespaces at 10.77.0.1, .2 and .3, joined by a bridge in the first and to nothing else."""
    names = [f"steadycert-{uuid4().hex[:8]}" for _ in range(3)]
    if os.geteuid() or not shutil.which("ip") or subprocess.run(["ip", "netns", "add", names[0]]).returncode:
        pytest.skip("needs root and network namespaces")

    def ip(command):
        subprocess.run(["ip", *command.split()], check=True)

    try:
        ip(f"-n {names[0]} link add link0 type bridge")
        for number, name in enumerate(names, 1):
            if number > 1:
                ip(f"netns add {name}")
                ip(f"-n {names[0]} link add port{number} type veth peer name link0 netns {name}")
                ip(f"-n {names[0]} link set port{number} master link0 up")
            ip(f"-n {name} address add 10.77.0.{number}/24 dev link0")
            ip(f"-n {name} link set link0 up")
            ip(f"-n {name} link set lo up")
        yield [("ip", "netns", "exec", name) for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


@pytest.mark.slow
@pytest.mark.parametrize("host", ["10.77.0.1", "0.0.0.0"])
def test_scheduler_and_workers_on_separate_hosts_with_tls(lab, host):
    keys, parameters, address = lab.folder / "keys", {"z": 8}, "tls://10.77.0.1:8786"
    problem = TOY.with_name("layers.toml")
    make_keys(keys)
    lab.environment["FAULT_NETWORK"] = f"10.77.0. {host}"
    # `ip netns exec` gives each process its own mounts, so the store can be hidden from all but the scheduler.
    no_store = ("sh", "-c", 'mount -t tmpfs -o ro tmpfs "$0" && exec "$@"', str(lab.store))
    with three_hosts() as (head, *nodes):
        lab.up("--host", host, "--tls", keys_for("scheduler", keys), workers=0, port=8786, prefix=head)
        worker_keys, client_keys = keys_for("worker", keys), keys_for("client", keys)
        workers = [lab.worker(address, "--tls", worker_keys, prefix=(*node, *no_store)) for node in nodes]

        for inside, own in zip((head, *nodes), (host, "10.77.0.2", "10.77.0.3"), strict=True):
            listing = subprocess.run([*inside, "ss", "-Hltn"], capture_output=True, text=True, check=True).stdout
            assert sorted(line.split()[3].rpartition(":")[0] for line in listing.splitlines()) == [own, "127.0.0.1"]
        code, _, errors = lab.run("status", "--scheduler", "10.77.0.1", prefix=nodes[0])
        assert code == 4 and "--tls" in errors
        code, _, errors = lab.run("cluster", "worker", "10.77.0.1", prefix=nodes[0])
        assert code == 2 and "--tls" in errors

        where = ("--scheduler", address, "--tls", client_keys)
        code, _, errors = lab.run("prove", problem, *as_flags(parameters), *where, prefix=(*nodes[1], *no_store))
        assert code == 0, errors
        assert (lab.folder / "layers.cert").read_bytes() == proved_here(parameters, problem)
        busy = {pid for point, pid in lab.events("reached") if point.startswith("block-")}
        assert busy == {pid for worker in workers for pid in descendants(worker, "steadycert.cluster.workers.worker")}
