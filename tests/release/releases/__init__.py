"""The releases, oldest first. Each module here describes one, as its `RELEASE`.

When a policy is refitted or retrained, it keeps its name, and its released behaviour gets a new one. Add that
policy's line to `renamed` in the latest release, and change nothing else.
"""

import pkgutil
from importlib import import_module


def described(version):
    """Only this release's module is imported, since a later one may name what its code lacks."""
    return import_module(f"{__name__}.v{version.replace('.', '_')}").RELEASE


def versions():
    numbers = [tuple(map(int, module.name[1:].split("_"))) for module in pkgutil.iter_modules(__path__)]
    return [".".join(map(str, each)) for each in sorted(numbers)]
