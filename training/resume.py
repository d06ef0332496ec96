"""Lightning's training state as safetensors and JSON, because its own checkpoints are pickles."""

import json
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.plugins import CheckpointIO

from nbtorch.errors import InputError
from nbtorch.io.atomic import write_bytes
from nbtorch.parameters import with_later_parameters
from nbtorch.values.limits import check_version

FORMAT_VERSION = 1
STATE_NAME = "resume.safetensors"


class SafeCheckpointIO(CheckpointIO):
    """Stores the run's `settings` with its state, and refuses to load a state with others."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings

    def save_checkpoint(
        self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None
    ) -> None:
        state = {
            key: value
            for key, value in checkpoint.items()
            if key not in ("state_dict", "callbacks")
        }
        header = {"format_version": FORMAT_VERSION, "settings": self.settings, "state": state}
        weights = {
            name: value.cpu().contiguous() for name, value in checkpoint["state_dict"].items()
        }
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_bytes(
            Path(path), safetensors.torch.save(weights, {"nbtorch_resume": json.dumps(header)})
        )

    def load_checkpoint(self, path: Any, *_args: Any, **_options: Any) -> dict[str, Any]:
        mend = "Delete it to start again, or give another --work folder."
        try:
            with safetensors.safe_open(path, framework="pt") as file:
                header = json.loads(file.metadata()["nbtorch_resume"])
            weights = safetensors.torch.load_file(path)
            version = header["format_version"]
            stored = header["settings"]
        except (safetensors.SafetensorError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged or not a training state. {mend}") from None
        check_version(version, FORMAT_VERSION, path)
        stored = with_later_parameters(stored)
        changed = [name for name, value in self.settings.items() if stored.get(name) != value]
        if changed:
            raise InputError(f"{path} is from a run with other {', '.join(changed)}. {mend}")
        return {**header["state"], "state_dict": weights}

    def remove_checkpoint(self, path: Any) -> None:
        Path(path).unlink(missing_ok=True)


class EveryEpoch(ModelCheckpoint):
    FILE_EXTENSION = Path(STATE_NAME).suffix

    def __init__(self, folder: Path) -> None:
        super().__init__(
            folder,
            Path(STATE_NAME).stem,
            enable_version_counter=False,
            save_on_train_epoch_end=True,
        )
