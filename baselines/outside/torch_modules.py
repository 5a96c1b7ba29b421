"""A `torch.nn.Module` as a policy. Nothing here imports torch unless the user already has."""

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from terminal_env.errors import InputError

_MASK_NAMES = ("action_masks", "action_mask", "masks", "mask")
_CONTRACT = (
    "a torch module needs forward(observation) or forward(observation, action_masks), and must return "
    "an action or a score for each action"
)


def is_torch_module(target: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(target, torch.nn.Module)


def forward_parameters(module: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(module.forward).parameters.values())
    except ValueError:  # TorchScript keeps no Python signature
        names = [argument.name for argument in module.forward.schema.arguments[1:]]
        return [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]


def takes_predicts_arguments(module: Any) -> bool:
    """Is its `forward` written like Stable-Baselines3's `predict`? It is then called like any function."""
    parameters = forward_parameters(module)
    return any(each.kind == each.VAR_KEYWORD or each.name == "episode_start" for each in parameters)


class ModulePolicy:
    """Calls a module in evaluation mode and without gradients, and takes the best legal action.

    The module is given tensors, as a batch of one. If it fails on those, it is given them without the
    batch's axis, and then as NumPy arrays.
    """

    def __init__(self, module: Any) -> None:
        self._module, self._torch = module, sys.modules["torch"]
        self._example = next((each for each in module.parameters() if each.is_floating_point()), None)
        self._forms: list[Callable[[Any], Any]] = [self._as_batch, self._as_tensor, np.asarray]
        others = [each for each in forward_parameters(module)[1:] if each.kind != each.VAR_POSITIONAL]
        masks = [each for each in others if each.name in _MASK_NAMES or each.default is each.empty]
        self._mask_name = masks[0].name if masks else None

    def predict(self, observation: Any, action_masks: Any) -> int:
        legal = np.asarray(action_masks, bool)
        failures = []
        with self._evaluating():
            for form in self._forms:
                try:
                    output = self._forward(form, observation, legal)
                except Exception as error:
                    failures.append(error)
                else:
                    self._forms = [form]
                    return self._action(output, legal)
        first = failures[0]
        hint = "; for a network that takes one array, flatten the observation with a wrapper"
        raise InputError(
            f"{type(self._module).__name__} failed with {type(first).__name__}: {first}; {_CONTRACT}"
            + hint * isinstance(observation, Mapping)
        ) from first

    def answer_batch(self, observations: Mapping[str, Any], masks: Any) -> Any:
        """What the module gives for a batch of observations, with no other form tried."""
        with self._evaluating():
            return self._as_array(self._forward(self._as_tensor, observations, masks))

    @contextmanager
    def _evaluating(self) -> Iterator[None]:
        in_training = [part for part in self._module.modules() if part.training]
        try:
            for part in in_training:
                part.training = False
            with self._torch.no_grad():
                yield
        finally:
            for part in in_training:
                part.training = True

    def _forward(self, form: Callable[[Any], Any], observation: Any, legal: Any) -> Any:
        if isinstance(observation, Mapping):
            given = {name: form(part) for name, part in observation.items()}
        else:
            given = form(observation)
        masks = {self._mask_name: form(legal.copy())} if self._mask_name else {}
        return self._module(given, **masks)

    def _as_tensor(self, array: Any) -> Any:
        tensor = self._torch.tensor(np.asarray(array))
        if self._example is None:
            return tensor
        return tensor.to(self._example if tensor.is_floating_point() else self._example.device)

    def _as_batch(self, array: Any) -> Any:
        return self._as_tensor(array)[None]

    def _as_array(self, output: Any) -> Any:
        if isinstance(output, tuple | list):  # a value, or a log-probability, follows
            output = output[0]
        output = getattr(output, "logits", output)  # of a distribution
        if isinstance(output, self._torch.Tensor):
            output = (output.double() if output.is_floating_point() else output).cpu().numpy()
        return np.asarray(output)

    def _action(self, output: Any, legal: Any) -> int:
        values = self._as_array(output).ravel()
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
