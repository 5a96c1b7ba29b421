"""docs/api.md lists every public name. Each has a whole docstring, whose examples work."""

import doctest
import inspect
import pkgutil
import re
from functools import cached_property

import gymnasium as gym
import pytest
from griffe import Docstring
from support import ROOT

import agents
import baselines
import terminal_env
import terminal_env.pettingzoo
import terminal_env.sb3
from terminal_env.tables.config import TablesConfig
from terminal_env.tables_env import TablesEnv

MODULES = (terminal_env, terminal_env.sb3, terminal_env.pettingzoo, baselines, agents)
EXPORTED = {name: getattr(module, name) for module in MODULES for name in module.__all__}
PAGE = (ROOT / "docs/api.md").read_text(encoding="utf-8")
LISTED = {path: pkgutil.resolve_name(path) for path in re.findall(r"^::: (\S+)", PAGE, re.MULTILINE)}
CLASSES = {path: each for path, each in LISTED.items() if inspect.isclass(each)}
FUNCTIONS = {path: each for path, each in LISTED.items() if inspect.isfunction(each)}


def is_ours(kind):
    return kind.__module__.partition(".")[0] in ("terminal_env", "baselines", "agents")


def is_a_librarys(kind, name):
    """Such as `step`, which Gymnasium explains, and `step_wait`, which Stable-Baselines3 does."""
    return any(name in vars(base) for base in kind.__mro__ if not is_ours(base))


def public_members(kind):
    """The methods and properties, without those whose docstring says that they are not public."""
    members = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        for name, member in vars(base).items():
            if inspect.isfunction(member) or isinstance(member, classmethod | property | cached_property):
                members[name] = getattr(kind, name)
    return {
        name: member
        for name, member in members.items()
        if not name.startswith("_") and not (member.__doc__ or "").startswith("Not public")
    }


def sections(documented):
    """The docstring's sections by kind, as the site reads them."""
    parsed = Docstring(documented.__doc__ or "").parse("google", warnings=False)
    return {section.kind.value: section.value for section in parsed}


def described(documented, section):
    return {entry.name.lstrip("*") for entry in sections(documented).get(section, ()) if entry.description}


def examples(documented):
    return "".join(example.source for example in doctest.DocTestParser().get_examples(documented.__doc__))


def arguments(function):
    return set(inspect.signature(function).parameters) - {"self"}


def fields(kind):
    names = ("__dataclass_fields__", "__struct_fields__", "model_fields")
    return {field for name in names for field in getattr(kind, name, ())}


def assert_is_described(function):
    assert "text" in sections(function), function
    assert described(function, "parameters") == arguments(function), function
    has_result = inspect.signature(function).return_annotation is not None
    assert ("returns" in sections(function)) == has_result, function


def test_the_reference_lists_every_exported_name():
    constants = described(terminal_env, "attributes")
    exported = {f"{module.__name__}.{name}" for module in MODULES for name in module.__all__}
    assert exported - set(LISTED) == {f"terminal_env.{name}" for name in constants}
    assert [name for name in constants if name not in examples(terminal_env)] == []


def test_the_reference_lists_the_classes_of_every_id():
    specs = [spec for name, spec in gym.registry.items() if name.startswith("YardTruckDispatch")]
    paths = [path for spec in specs for path in (spec.entry_point, spec.vector_entry_point) if path]
    assert len(specs) == 4
    assert [path for path in paths if pkgutil.resolve_name(path) not in CLASSES.values()] == []


@pytest.mark.parametrize("path", FUNCTIONS)
def test_a_function_has_its_arguments_result_and_example(path):
    function = FUNCTIONS[path]
    assert_is_described(function)
    assert function.__name__ in examples(function)


@pytest.mark.parametrize("path", CLASSES)
def test_a_class_has_its_arguments_or_fields_and_an_example(path):
    kind = CLASSES[path]
    assert "text" in sections(kind) and examples(kind)
    if fields(kind):
        assert described(kind, "attributes") == fields(kind)
    elif inspect.isfunction(kind.__init__) and is_ours(kind.__init__):
        assert described(kind, "parameters") == arguments(kind.__init__)


@pytest.mark.parametrize("path", CLASSES)
def test_each_member_is_described_and_shown_in_an_example(path):
    kind = CLASSES[path]
    for name, member in public_members(kind).items():
        if is_a_librarys(kind, name) and member.__doc__ is None:
            continue
        assert member.__doc__, name
        if inspect.isroutine(member) and not isinstance(member, cached_property):
            assert_is_described(member)
        assert is_a_librarys(kind, name) or re.search(rf"\b{name}\b", examples(member) + examples(kind)), name


def test_the_arguments_that_the_tables_pass_on_are_described():
    own = described(TablesEnv, "parameters") - {"arguments"}
    assert own | described(TablesEnv, "other parameters") == arguments(TablesConfig) - {"keys"}


@pytest.mark.parametrize("path", LISTED)
def test_the_examples_run(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    documented = {path: LISTED[path]}
    if path in CLASSES:
        documented |= {f"{path}.{name}": member for name, member in public_members(CLASSES[path]).items()}
    runner, report = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS), []
    for name, each in documented.items():
        names = {"__name__": "example", "gym": gym, **EXPORTED}
        test = doctest.DocTestParser().get_doctest(each.__doc__ or "", names, name, None, 0)
        runner.run(test, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
