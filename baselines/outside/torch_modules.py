"""A `torch.nn.Module` as a policy. Nothing here imports torch unless the user already has."""

import inspect
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from terminal_env.errors import InputError

_COMPILED = "_orig_mod"  # the attribute in which `torch.compile` keeps the module that it was given
_MASK_NAMES = ("action_masks", "action_mask", "masks", "mask")
_CONTRACT = (
    "a torch module needs forward(observation) or forward(observation, action_masks), and must return "
    "an action or a score for each action"
)


def is_torch_module(target: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(target, torch.nn.Module)


def uncompiled(target: Any) -> Any:
    """The module behind `torch.compile`. It has the same weights, and its own class and signature."""
    return getattr(target, _COMPILED, target) if is_torch_module(target) else target


def uncompiled_name(tensor_name: str) -> str:
    """A tensor's name as it would be if no part of its module were compiled."""
    return tensor_name.replace(f"{_COMPILED}.", "")


def forward_parameters(module: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(module.forward).parameters.values())
    except ValueError:  # TorchScript keeps no Python signature
        names = [argument.name for argument in module.forward.schema.arguments[1:]]
        return [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]


class ModuleFunction:
    """Calls a module on tensors, in evaluation mode and without gradients.

    For a batch, it gives what the module answers. For one observation, it gives the best legal action, and
    tries three forms until one works: a batch of one, tensors without the batch's axis, and NumPy arrays.
    """

    def __init__(self, module: Any, batched: bool) -> None:
        self._module, self._batched = module, batched
        self._example = next((each for each in module.parameters() if each.is_floating_point()), None)
        self._forms: list[Callable[[Any], Any]] = [self._as_batch, self._as_tensor, np.asarray]
        if batched:
            self._forms = [self._as_tensor]
        variadic = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
        others = [each for each in forward_parameters(module)[1:] if each.kind not in variadic]
        masks = [each for each in others if each.name in _MASK_NAMES or each.default is each.empty]
        self._mask_name = masks[0].name if masks else None

    def __call__(self, observation: Any, masks: Any) -> Any:
        legal = np.asarray(masks, bool)
        failures = []
        for form in self._forms:
            try:
                output = self._forward(form, observation, legal)
            except Exception as error:
                failures.append(error)
            else:
                self._forms = [form]
                values = _as_array(output)
                return values if self._batched else self._action(values.ravel(), legal)
        first = failures[0]
        fault = f"{type(self._module).__name__} failed with {type(first).__name__}: {first}; {_CONTRACT}"
        if isinstance(observation, Mapping) and not self._batched:
            fault += "; for a network that takes one array, flatten the observation with a wrapper"
        raise InputError(fault) from first

    def _forward(self, form: Callable[[Any], Any], observation: Any, legal: Any) -> Any:
        masks = {self._mask_name: form(legal.copy())} if self._mask_name else {}
        in_training = [part for part in self._module.modules() if part.training]
        try:
            for part in in_training:
                part.training = False
            with sys.modules["torch"].no_grad():
                return self._module(for_each_part(form, observation), **masks)
        finally:
            for part in in_training:
                part.training = True

    def _as_tensor(self, array: Any) -> Any:
        tensor = sys.modules["torch"].tensor(np.asarray(array))
        if self._example is None:
            return tensor
        return tensor.to(self._example if tensor.is_floating_point() else self._example.device)

    def _as_batch(self, array: Any) -> Any:
        return self._as_tensor(array)[None]

    def _action(self, values: Any, legal: Any) -> int:
        if values.dtype.kind in "iu" and len(values) == 1:
            return int(values[0])
        name = type(self._module).__name__
        if values.dtype.kind != "f" or len(values) != len(legal):
            raise InputError(
                f"{name} returned {len(values)} values of type {values.dtype} for {len(legal)} actions; "
                + _CONTRACT
            )
        if np.isnan(values[legal]).any():
            raise InputError(f"{name} gave a legal action the score NaN; its training may have diverged")
        return int(np.flatnonzero(legal)[values[legal].argmax()])


def _as_array(output: Any) -> Any:
    if isinstance(output, tuple | list):  # a value, or a log-probability, follows
        output = output[0]
    output = getattr(output, "logits", output)  # of a distribution
    if isinstance(output, sys.modules["torch"].Tensor):
        output = (output.double() if output.is_floating_point() else output).cpu().numpy()
    return np.asarray(output)


def for_each_part(function: Callable[[Any], Any], observation: Any) -> Any:
    """Apply a function to an observation that is one array, or to each array of one that is a mapping."""
    if isinstance(observation, Mapping):
        return {name: function(part) for name, part in observation.items()}
    return function(observation)
