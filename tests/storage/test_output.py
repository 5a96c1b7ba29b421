"""An output never costs the user what was there."""

import errno
import os
import shlex
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import imageio_ffmpeg
import pytest

from terminal_env import InputError
from terminal_env.storage import output
from terminal_env.storage.output import check_writable, write_bytes

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's pipes and limits")


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_replaced_file_keeps_its_mode_and_its_link(mode, tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "file").chmod(mode)
    (tmp_path / "link").symlink_to("file")
    write_bytes(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "file").read_bytes() == b"new"
    assert stat.S_IMODE((tmp_path / "file").stat().st_mode) == mode


def test_a_new_file_gets_the_usual_mode(tmp_path):
    write_bytes(tmp_path / "ours", b"")
    (tmp_path / "usual").write_bytes(b"")
    assert (tmp_path / "ours").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_pipe_is_written_through(command):
    os.mkfifo("pipe")
    with ThreadPoolExecutor(1) as reader:
        content = reader.submit(Path("pipe").read_text)
        command("benchmark --scenario paper-1 --policy has --episodes 1 --json pipe")
        assert '"vs_has_pct": 0.0' in content.result(10)
    assert Path("pipe").is_fifo() and os.listdir() == ["pipe"]
    assert "plain file" in command("benchmark --checkpoint pipe", status=2).errors[0]


def test_a_device_is_written_through():
    ours, theirs = os.openpty()
    write_bytes(os.ttyname(theirs), b"new")
    assert os.read(ours, 9) == b"new"
    os.close(ours), os.close(theirs)


def test_redirected_output_keeps_what_was_printed(capfd):
    os.write(1, b"before ")
    write_bytes("/proc/self/fd/1", b"file")
    os.write(1, b" after")
    assert capfd.readouterr().out == "before file after"


def test_a_disk_without_room_is_found_before_the_work(command, monkeypatch):
    import resource

    monkeypatch.setattr("train.learning.tune.Tuning.fit", lambda *_: pytest.fail("the work began"))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        errors = [command(line, status=2).errors for line in ("tune --out w.json", "train --out run")]
        with pytest.raises(OSError, match="cannot write big: File too large") as caught:
            write_bytes("big", bytes(2000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert "cannot write w.json" in errors[0][0] and "cannot write run/run.json" in errors[1][0]
    assert caught.value.errno == errno.EFBIG and os.listdir() == []


def test_a_folder_is_judged_by_a_write_and_not_by_its_permissions(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "open", refuse)
    with pytest.raises(InputError, match="not a writable folder"):
        check_writable(tmp_path / "file")


def test_a_failure_of_ffmpeg_keeps_the_old_video(command, monkeypatch):
    line = "run --scenario paper-1 --set inbound=1 outbound=1 --video v.mp4"
    command(line)
    old, real = Path("v.mp4").read_bytes(), imageio_ffmpeg.get_ffmpeg_exe()
    assert subprocess.run([real, "-v", "error", "-i", "v.mp4", "-f", "null", "-"]).returncode == 0
    Path("limited").write_text(f"#!/bin/sh\ntrap '' XFSZ\nulimit -f 4\nexec {shlex.quote(real)} \"$@\"\n")
    Path("limited").chmod(0o755)
    monkeypatch.setattr(imageio_ffmpeg, "get_ffmpeg_exe", lambda: "./limited")
    assert "cannot write v.mp4: ffmpeg failed (File too large)" in command(line, status=2).errors[0]
    assert Path("v.mp4").read_bytes() == old and sorted(os.listdir()) == ["limited", "v.mp4"]


def test_on_windows_a_file_that_is_open_is_tried_again(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "in use")] * 2, os.replace

    def busy(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", busy)
        patch.setattr(output.sys, "platform", "win32")
        write_bytes(tmp_path / "file", b"new")
    assert (tmp_path / "file").read_bytes() == b"new"
