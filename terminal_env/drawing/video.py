"""Schedules as an animation on simulated time, side by side."""

import errno
import importlib.util
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image

from terminal_env.core.records import Array
from terminal_env.drawing.picture import HEIGHT, WIDTH, Painter
from terminal_env.drawing.scene import replayed_scenes
from terminal_env.errors import InputError
from terminal_env.schedules.schedule import Schedule, quay_ends_s
from terminal_env.storage.output import check_writable, replacing

_FRAMES_PER_S, _HOLD_S = 12.5, 2
_STEP_S, _FEWEST_FRAMES, _MOST_FRAMES = 20, 30, 400  # simulated seconds per frame, within these limits


def check_video_path(path: Path) -> None:
    if path.suffix.lower() not in (".gif", ".mp4"):
        raise InputError(f"{path}: a video's name must end in .gif or .mp4")
    if path.suffix.lower() == ".mp4" and importlib.util.find_spec("imageio_ffmpeg") is None:
        raise InputError(f'{path}: write a .gif, or in the project\'s folder run: pip install ".[video]"')
    check_writable(path)


def _frames(panels: Sequence[tuple[str, Schedule]]) -> Iterator[Array]:
    end_s = max(schedule.makespan_s for _, schedule in panels)
    times_s = np.linspace(0, end_s, int(np.clip(end_s / _STEP_S, _FEWEST_FRAMES, _MOST_FRAMES)))
    painters = [Painter(schedule.instance.model, title) for title, schedule in panels]
    for scenes in zip(*(replayed_scenes(schedule, times_s) for _, schedule in panels), strict=True):
        frame = np.hstack([painter.paint(scene) for painter, scene in zip(painters, scenes, strict=True)])
        frame[:, WIDTH::WIDTH] = 0  # a line between panels
        yield frame
    for _ in range(int(_HOLD_S * _FRAMES_PER_S)):
        yield frame


def write_video(path: Path, panels: Sequence[tuple[str, Schedule]]) -> None:
    """One panel for each (title, schedule), on one clock."""
    check_video_path(path)
    with replacing(path) as temporary:
        (_write_gif if path.suffix.lower() == ".gif" else _write_mp4)(temporary, panels)


def _write_gif(path: Path, panels: Sequence[tuple[str, Schedule]]) -> None:
    title, schedule = panels[0]
    # One palette for all frames, so that what stands still costs nothing and does not flicker.
    # It is taken from a moment with a ship in it.
    (sample,) = replayed_scenes(schedule, quay_ends_s(schedule.rows)[[len(schedule.rows) // 2]] - 1e-3)
    colours = Image.fromarray(Painter(schedule.instance.model, title).paint(sample)).quantize(
        96, Image.Quantize.FASTOCTREE
    )
    images = (
        Image.fromarray(frame).quantize(palette=colours, dither=Image.Dither.NONE)
        for frame in _frames(panels)
    )
    next(images).save(path, save_all=True, append_images=images, duration=1000 / _FRAMES_PER_S, loop=0)


def _write_mp4(path: Path, panels: Sequence[tuple[str, Schedule]]) -> None:
    """ffmpeg is run from here, since imageio_ffmpeg's own writer does not tell whether it failed."""
    import imageio_ffmpeg

    source = f"-f rawvideo -pix_fmt rgb24 -s {WIDTH * len(panels)}x{HEIGHT} -r {_FRAMES_PER_S} -i -"
    arguments = f"-y -v error {source} -an -vcodec libx264 -pix_fmt yuv420p -crf 25".split()
    with tempfile.TemporaryFile() as log:
        with (
            suppress(BrokenPipeError),  # it has ended, and its status says why
            subprocess.Popen(
                [imageio_ffmpeg.get_ffmpeg_exe(), *arguments, path], stdin=subprocess.PIPE, stderr=log
            ) as ffmpeg,
        ):
            assert ffmpeg.stdin is not None
            for frame in _frames(panels):
                ffmpeg.stdin.write(frame.tobytes())
        log.seek(0)
        complaints = log.read().decode(errors="replace").splitlines()
    if ffmpeg.returncode or complaints:  # some versions end with status 0 after a failed write
        why = complaints[0].rpartition(": ")[2] if complaints else f"status {ffmpeg.returncode}"
        raise OSError(errno.ENOSPC if "No space" in why else errno.EIO, f"ffmpeg failed ({why})")
