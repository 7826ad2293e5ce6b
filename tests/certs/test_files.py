import os

import pytest

from steadycert.certs.files import check_writable, write_atomically, write_output


def test_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "a.cert"
    target.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="a.cert"):
        write_atomically(target, b"new")
    assert list(tmp_path.iterdir()) == [target] and target.read_bytes() == b"old"


def test_output_goes_through_a_link_and_into_a_pipe(tmp_path):
    (tmp_path / "link").symlink_to("real")
    write_output(tmp_path / "link", b"data")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "real").read_bytes() == b"data"
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_output(tmp_path / "pipe", b"data")
    assert os.read(reader, 9) == b"data" and (tmp_path / "pipe").is_fifo()
    os.close(reader)


@pytest.mark.parametrize("name", ["lost/a.cert", "", "new/"])
def test_unwritable_output_is_noticed_beforehand(name, tmp_path):
    with pytest.raises(OSError):
        check_writable(f"{tmp_path}/{name}")
