"""Record a new release: its stored files, and then its pins' values.

Describe it in releases/, and run this with a checkout of its commit on the path:

    PYTHONPATH=CHECKOUT python tests/release/record.py 0.3.0

What is recorded must hold in every later release, so a release is recorded only once.
"""

import argparse
import contextlib
import dataclasses
import json
import sys
from pathlib import Path

import releases

import terminal_env


def record(release):
    if terminal_env.__version__ != release.version:
        sys.exit(f"this is terminal-env {terminal_env.__version__}; put commit {release.commit} on the path")
    if release.stored.parent.exists():
        sys.exit(f"{release.stored.parent} exists, and a release is never recorded again")
    release = dataclasses.replace(release, renamed={})  # in the release itself, each policy has its own name
    release.stored.mkdir(parents=True)
    with contextlib.chdir(release.stored):
        release.store(release)
    lines = [f"{json.dumps(name)}: {json.dumps(pin.value(release))}" for name, pin in release.pins.items()]
    release.expected_file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("version", choices=releases.versions())
    sys.path.append(str(Path(__file__).resolve().parents[1]))  # for the tests' invented exports
    record(releases.described(parser.parse_args().version))
