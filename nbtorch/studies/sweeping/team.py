"""The processes that share a sweep under torchrun. They exchange bytes, never pickles."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Team:
    rank: int = 0
    size: int = 1
    #: Where this process computes, and where its messages are staged; None when it works alone.
    device: Any = None

    def exchange(self, data: bytes) -> list[bytes]:
        """Every process gives some bytes, and receives those of all, in order of rank."""
        if self.size == 1:
            return [data]
        import torch
        import torch.distributed as dist

        lengths = [torch.zeros(1, dtype=torch.int64, device=self.device) for _ in range(self.size)]
        padded = torch.tensor([len(data)], device=self.device)
        try:
            dist.all_gather(lengths, padded)
            longest = max(1, *map(int, lengths))
            padded = torch.frombuffer(bytearray(data.ljust(longest)), dtype=torch.uint8).to(
                self.device
            )
            received = [torch.empty_like(padded) for _ in lengths]
            dist.all_gather(received, padded)
        except RuntimeError:
            raise OSError(
                "Another process of this sweep stopped. Run it again to resume."
            ) from None
        return [
            part[: int(n)].cpu().numpy().tobytes()
            for part, n in zip(received, lengths, strict=True)
        ]


@contextmanager
def join_team(device: Any) -> Iterator[Team]:
    """NCCL with one GPU for each process, or gloo on CPUs."""
    if int(os.environ.get("WORLD_SIZE", "1")) == 1:
        yield Team()
        return
    import torch
    import torch.distributed as dist

    from nbtorch.solver.placement import pick_device

    chosen = pick_device(device)
    if chosen.type == "cuda":
        chosen = pick_device(f"cuda:{os.environ.get('LOCAL_RANK', '0')}")
        torch.cuda.set_device(chosen)
    started_here = not dist.is_initialized()
    if started_here:
        dist.init_process_group("nccl" if chosen.type == "cuda" else "gloo")
    try:
        yield Team(dist.get_rank(), dist.get_world_size(), chosen)
    finally:
        if started_here:
            dist.destroy_process_group()
