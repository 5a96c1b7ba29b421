"""What the methods that use torch share: carrying an optimiser through a checkpoint."""

import torch

from terminal_env.core.records import Array

_FOR_LISTS = "lists:"


def feature_set(network: slice) -> bool | str:
    """The `route_features` whose last columns a network scores."""
    return "extended" if network.start else True


def remember(network: slice, module: torch.nn.Module, optimizer: torch.optim.Optimizer) -> dict[str, Array]:
    memory = {f"module/{name}": tensor.numpy().copy() for name, tensor in module.state_dict().items()}
    for number, state in optimizer.state_dict()["state"].items():
        memory |= {f"optimizer/{number}/{name}": tensor.numpy().copy() for name, tensor in state.items()}
    return {_FOR_LISTS + key if network.start else key: array for key, array in memory.items()}


def recall(
    memory: dict[str, Array], network: slice, module: torch.nn.Module, optimizer: torch.optim.Optimizer
) -> None:
    tensors: dict[str, torch.Tensor] = {}
    states: dict[int, dict[str, torch.Tensor]] = {}
    for key, array in memory.items():
        kind, *path = key.removeprefix(_FOR_LISTS).split("/")
        if key.startswith(_FOR_LISTS) == bool(network.start) and kind in ("module", "optimizer"):
            target = tensors if kind == "module" else states.setdefault(int(path[0]), {})
            target[path[-1]] = torch.tensor(array)
    if tensors:
        module.load_state_dict(tensors)
        optimizer.load_state_dict({**optimizer.state_dict(), "state": states})
