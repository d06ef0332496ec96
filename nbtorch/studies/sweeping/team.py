"""The processes that share a sweep under torchrun. They exchange bytes, never pickles.

torch is imported only where there are several, so that a sweep with the surrogate can do without.
"""

import atexit
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.devices import Device

if TYPE_CHECKING:
    import torch


# The first byte of a message says whether data follow, or the text of an error.
_DATA = b"+"
_FAILURE = b"!"
#: gloo's threads need the GIL to free their last tensors, and torch 2.3 holds it while it waits for
#: them to end. A pause this long before the end lets them have it first.
_PAUSE_FOR_GLOO_S = 0.2


class _TeamError(OSError):
    """A failure that every process already knows of."""


@dataclass(frozen=True)
class Team:
    """This process's place among those that share a sweep. By default it works alone."""

    rank: int = 0
    size: int = 1
    #: Where this process computes; None when it works alone.
    device: "torch.device | None" = None
    #: Where its messages are staged, which the backend decides.
    staging: "torch.device | None" = None

    @property
    def is_leader(self) -> bool:
        return self.rank == 0

    def exchange(self, data: bytes) -> list[bytes]:
        """Every process gives some bytes, and receives those of all, in order of rank."""
        if self.size == 1:
            return [data]
        messages = self._gather_bytes(_DATA + data)
        for rank, message in enumerate(messages):
            if message.startswith(_FAILURE):
                reason = message.removeprefix(_FAILURE).decode()
                raise _TeamError(f"Process {rank} of this sweep failed: {reason}")
        return [message.removeprefix(_DATA) for message in messages]

    def broadcast(self, data: bytes) -> bytes:
        """An exchange in which only the leader's bytes count."""
        return self.exchange(data)[0]

    def report(self, error: Exception) -> None:
        """Answer the exchange in which the others wait, so that they stop too."""
        reason = f"{type(error).__name__}: {error}"
        with suppress(_TeamError):
            self._gather_bytes(_FAILURE + reason.encode(errors="replace"))

    def _gather_bytes(self, data: bytes) -> list[bytes]:
        """torch gathers only tensors of one size, so the lengths go first, and then padded data."""
        import torch

        lengths = [int(length) for length in self._gather(torch.tensor([len(data)]))]
        padded = torch.frombuffer(bytearray(data.ljust(max(lengths))), dtype=torch.uint8)
        return [
            message[:length].cpu().numpy().tobytes()
            for message, length in zip(self._gather(padded), lengths, strict=True)
        ]

    def _gather(self, tensor: "torch.Tensor") -> list["torch.Tensor"]:
        import torch
        import torch.distributed as dist

        tensor = tensor.to(self.staging)
        received = [torch.empty_like(tensor) for _ in range(self.size)]
        try:
            dist.all_gather(received, tensor)
        except RuntimeError as error:
            raise _TeamError(
                f"The exchange between this sweep's processes failed: {error}\n"
                "Another process may have stopped. Run it again to resume."
            ) from error
        return received


def is_leading_process() -> bool:
    """False in all but the first of torchrun's processes. Only that one should show results."""
    return os.environ.get("RANK", "0") == "0"


@contextmanager
def join_team(device: Device) -> Iterator[Team]:
    """Work with torchrun's other processes, if there are any. None leaves before all are done."""
    if int(os.environ.get("WORLD_SIZE", "1")) == 1:
        yield Team()
        return
    team = _connect(device)
    try:
        yield team
    except Exception as error:
        if not isinstance(error, _TeamError):
            team.report(error)
        raise
    team.exchange(b"")


def device_of_rank(device: Device = None) -> "torch.device":
    """The device that was named; or, for plain `cuda`, this process's own card."""
    import torch

    from nbtorch.solver.placement import pick_device

    chosen = pick_device(device, suits_a_card=True)
    if chosen.type != "cuda":
        return chosen
    if not _names_one_card(device):
        chosen = torch.device("cuda", _local_rank(card_count=torch.cuda.device_count()))
    torch.cuda.set_device(chosen)
    return chosen


def _names_one_card(device: Device) -> bool:
    """All processes then share that card, as with `cuda:1`."""
    from nbtorch.solver.placement import requested_device

    return str(requested_device(device)).startswith("cuda:")


def _local_rank(card_count: int) -> int:
    """This process's number on its machine, which must have a card for each."""
    rank = int(os.environ.get("LOCAL_RANK", "0"))
    process_count = max(rank + 1, int(os.environ.get("LOCAL_WORLD_SIZE", "1")))
    if process_count > card_count:
        cards = "1 CUDA card" if card_count == 1 else f"{card_count} CUDA cards"
        raise InputError(
            f"{process_count} processes were started on a machine with {cards}. "
            f"Start {card_count} on each machine, or give {option('device', 'cpu')}."
        )
    return rank


def _connect(device: Device) -> Team:
    """Over NCCL if each process has a card of its own, and otherwise over gloo."""
    import torch
    import torch.distributed as dist

    chosen = device_of_rank(device)
    if not dist.is_initialized():
        # NCCL refuses two processes on one card.
        has_a_card_to_itself = chosen.type == "cuda" and not _names_one_card(device)
        dist.init_process_group("nccl" if has_a_card_to_itself else "gloo")
        # A second group would meet the first one's stale keys, so this one lasts until exit.
        atexit.register(_disconnect)
    staging = torch.device("cuda" if dist.get_backend() == "nccl" else "cpu")
    return Team(dist.get_rank(), dist.get_world_size(), chosen, staging)


def _disconnect() -> None:
    import torch.distributed as dist

    if dist.is_initialized():
        time.sleep(_PAUSE_FOR_GLOO_S)
        dist.destroy_process_group()
