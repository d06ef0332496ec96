"""The processes that share a sweep under torchrun. They exchange bytes, never pickles."""

import atexit
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from nbtorch.errors import InputError
from nbtorch.layout.fronts import option
from nbtorch.values.devices import preferred

_WELL, _FAILED = b"+", b"!"


class _TeamError(OSError):
    """A failure that every process already knows of."""


@dataclass(frozen=True)
class Team:
    rank: int = 0
    size: int = 1
    #: Where this process computes; None when it works alone.
    device: Any = None
    #: Where its messages are staged, which the backend decides.
    staging: Any = None

    def exchange(self, data: bytes) -> list[bytes]:
        """Every process gives some bytes, and receives those of all, in order of rank."""
        if self.size == 1:
            return [data]
        messages = self._gather(_WELL + data)
        for rank, message in enumerate(messages):
            if message.startswith(_FAILED):
                raise _TeamError(f"Process {rank} of this sweep failed: {message[1:].decode()}")
        return [message[1:] for message in messages]

    def report(self, error: Exception) -> None:
        """Answer the exchange in which the others wait, so that they stop too."""
        with suppress(_TeamError):
            self._gather(_FAILED + f"{type(error).__name__}: {error}".encode(errors="replace"))

    def _gather(self, data: bytes) -> list[bytes]:
        import torch
        import torch.distributed as dist

        def gathered(mine: Any) -> list[Any]:
            mine = mine.to(self.staging)
            received = [torch.empty_like(mine) for _ in range(self.size)]
            try:
                dist.all_gather(received, mine)
            except RuntimeError as error:
                raise _TeamError(
                    f"The exchange between this sweep's processes failed: {error}\n"
                    "Another process may have stopped. Run it again to resume."
                ) from error
            return received

        lengths = [int(length) for length in gathered(torch.tensor([len(data)]))]
        parts = gathered(torch.frombuffer(bytearray(data.ljust(max(lengths))), dtype=torch.uint8))
        return [part[:n].cpu().numpy().tobytes() for part, n in zip(parts, lengths, strict=True)]


def _shares_a_card(device: Any) -> bool:
    return str(device).startswith("cuda:")


def device_of_rank(device: Any = None) -> Any:
    """The device that was named; or, for plain `cuda`, this process's own card."""
    import torch

    from nbtorch.solver.placement import pick_device

    device = preferred() if device in (None, "auto") else device
    chosen = pick_device(device, suits_a_card=True)
    if chosen.type != "cuda":
        return chosen
    if not _shares_a_card(device):
        rank, cards = int(os.environ.get("LOCAL_RANK", "0")), torch.cuda.device_count()
        processes = max(rank + 1, int(os.environ.get("LOCAL_WORLD_SIZE", "1")))
        if processes > cards:
            raise InputError(
                f"{processes} processes were started on a machine with {cards} CUDA card(s). "
                f"Start {cards} on each machine, or give {option('device', 'cpu')}."
            )
        chosen = torch.device("cuda", rank)
    torch.cuda.set_device(chosen)
    return chosen


def _disband() -> None:
    import torch.distributed as dist

    if dist.is_initialized():
        # gloo's threads need the GIL to free their last tensors, and torch 2.3 holds it while it
        # waits for them to end. This lets them have it first.
        time.sleep(0.2)
        dist.destroy_process_group()


@contextmanager
def join_team(device: Any) -> Iterator[Team]:
    """NCCL with one GPU for each process, else gloo. No process leaves before all are done."""
    if int(os.environ.get("WORLD_SIZE", "1")) == 1:
        yield Team()
        return
    import torch
    import torch.distributed as dist

    device = preferred() if device in (None, "auto") else device
    chosen = device_of_rank(device)
    if not dist.is_initialized():
        # NCCL refuses two processes on one card.
        own_card = chosen.type == "cuda" and not _shares_a_card(device)
        dist.init_process_group("nccl" if own_card else "gloo")
        # A second group would meet the first one's stale keys, so this one lasts until exit.
        atexit.register(_disband)
    staging = torch.device("cuda" if dist.get_backend() == "nccl" else "cpu")
    team = Team(dist.get_rank(), dist.get_world_size(), chosen, staging)
    try:
        yield team
    except Exception as error:
        if not isinstance(error, _TeamError):
            team.report(error)
        raise
    team.exchange(b"")
