"""Which checkpoint serves a material."""

from nbtorch.parameters import Parameters
from nbtorch.surrogate.checkpoint import Checkpoint, CheckpointSource, load_checkpoint, shipped_path


def choose_checkpoint(source: CheckpointSource, material: Parameters | None) -> Checkpoint:
    """By default the paper's own surrogate where it serves, since it is the closer and faster."""
    model = load_checkpoint(source)
    if source is None and material is not None and model.surrogate.differing_parameters(material):
        return load_checkpoint(shipped_path(any_material=True))
    return model


def shipped_checkpoints() -> list[Checkpoint]:
    """The one for the paper's niobium, then the one for any."""
    return [load_checkpoint(), load_checkpoint(shipped_path(any_material=True))]
