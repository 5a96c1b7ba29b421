"""A program written against any release keeps working with the same results, and what it stored opens.

Never rewrite anything in recorded/. To run one release's tests, add `-k 0.3.0`.
"""

import shutil

import pytest
import releases
from pinning.comparison import differences

RELEASES = [releases.described(version) for version in releases.versions()]


def for_each(listing):
    cases = [
        pytest.param(release, name, id=f"{release.version}: {name}")
        for release in RELEASES
        for name in getattr(release, listing)
    ]
    return pytest.mark.parametrize(("release", "name"), cases)


@for_each("pins")
def test_it_is_as_released(release, name):
    pin = release.pins[name]
    assert differences(release.expected[name], pin.value(release), pin.rules) == []


@for_each("uses")
def test_stored_files_still_serve(release, name, command):
    shutil.copytree(release.stored, ".", dirs_exist_ok=True)
    release.uses[name](command)


@pytest.mark.parametrize("release", RELEASES, ids=releases.versions())
def test_every_expected_value_has_its_pin(release):
    assert release.pins.keys() == release.expected.keys()
