"""What the methods that use torch share: carrying a module and its optimiser through a checkpoint."""

import torch

from agents.agent import QUOTA_NETWORK, NetworkKind
from terminal_env.core.records import Array


def _prefix(kind: NetworkKind) -> str:
    """Each of an agent's networks has its own state."""
    return "" if kind == QUOTA_NETWORK else "lists:"


def torch_state(
    kind: NetworkKind, module: torch.nn.Module, optimizer: torch.optim.Optimizer
) -> dict[str, Array]:
    """The entries for a method's memory."""
    tensors = {f"module/{name}": tensor for name, tensor in module.state_dict().items()}
    for number, state in optimizer.state_dict()["state"].items():
        tensors |= {f"optimizer/{number}/{name}": tensor for name, tensor in state.items()}
    return {_prefix(kind) + key: tensor.numpy().copy() for key, tensor in tensors.items()}


def load_torch_state(
    memory: dict[str, Array], kind: NetworkKind, module: torch.nn.Module, optimizer: torch.optim.Optimizer
) -> None:
    """Restore what `torch_state` gave, if the memory holds it."""
    parameters: dict[str, torch.Tensor] = {}
    states: dict[int, dict[str, torch.Tensor]] = {}
    for key, array in memory.items():
        owner, *path = key.split("/")
        if owner == _prefix(kind) + "module":
            (name,) = path
            parameters[name] = torch.tensor(array)
        elif owner == _prefix(kind) + "optimizer":
            number, name = path
            states.setdefault(int(number), {})[name] = torch.tensor(array)
    if parameters:
        module.load_state_dict(parameters)
        optimizer.load_state_dict({**optimizer.state_dict(), "state": states})
