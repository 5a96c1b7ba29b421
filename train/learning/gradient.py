"""What the two methods that use torch share: carrying an optimiser through a checkpoint."""

import torch

from terminal_env.core.build import Model
from terminal_env.core.state import Array
from terminal_env.deciding.features import ROW
from terminal_env.errors import InputError

_MOST_EPISODE_BYTES = 2**31


def remember(module: torch.nn.Module, optimizer: torch.optim.Optimizer) -> dict[str, Array]:
    memory = {f"module/{name}": tensor.numpy().copy() for name, tensor in module.state_dict().items()}
    for number, state in optimizer.state_dict()["state"].items():
        memory |= {f"optimizer/{number}/{name}": tensor.numpy().copy() for name, tensor in state.items()}
    return memory


def recall(memory: dict[str, Array], module: torch.nn.Module, optimizer: torch.optim.Optimizer) -> None:
    tensors: dict[str, torch.Tensor] = {}
    states: dict[int, dict[str, torch.Tensor]] = {}
    for key, array in memory.items():
        kind, *path = key.split("/")
        target = tensors if kind == "module" else states.setdefault(int(path[0]), {})
        target[path[-1]] = torch.tensor(array)
    if memory:
        module.load_state_dict(tensors)
        optimizer.load_state_dict({**optimizer.state_dict(), "state": states})


def check_fits_memory(model: Model) -> None:
    """These methods hold the features of every route for a whole episode."""
    if model.job_count * model.route_count * ROW.itemsize > _MOST_EPISODE_BYTES:
        raise InputError(f"{model.route_count:,} routes are too many for ppo and imitation; use --method es")
