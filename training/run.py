"""One training run: data, fit, test and export."""

import logging
import warnings
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path

import lightning
import torch
from lightning.pytorch.loggers import CSVLogger

from nbtorch.parameters import Parameters, as_table
from nbtorch.solver import cards
from nbtorch.studies.sweeping.team import device_of_rank
from nbtorch.surrogate.checkpoint import Checkpoint, save_checkpoint
from nbtorch.values.devices import Device, card_errors, preferring
from training.any_material import AnyMaterialData
from training.config import AnyMaterialConfig, Config
from training.export import export
from training.module import SurrogateModule
from training.one_material import OneMaterialData
from training.resume import STATE_NAME, EveryEpoch, SafeCheckpointIO

log = logging.getLogger("training")

# Lightning's advice is for minibatch training. Here one batch holds everything, already reduced.
_NEEDLESS_ADVICE = (
    ".*does not have many workers",
    ".*exists and is not empty",
    ".*sync_dist=True",
    ".*LeafSpec",
    ".*GPU available but not used",
)


class _Progress(lightning.Callback):
    def on_train_epoch_end(self, trainer: lightning.Trainer, _: lightning.LightningModule) -> None:
        if trainer.is_global_zero:
            metrics = trainer.callback_metrics.items()
            shown = (f"{name} {value:.2e}" for name, value in metrics if name.startswith("val_"))
            log.info(
                "epoch %d/%s: %s", trainer.current_epoch + 1, trainer.max_epochs, ", ".join(shown)
            )


def train(
    config: Config,
    parameters: Parameters,
    out: Path,
    work: Path,
    processes: int = 1,
    callbacks: Sequence[lightning.Callback] = (),
    device: Device = None,
) -> Checkpoint | None:
    """Train, or resume from `work`, and write `out`. Only the first process returns the model.

    `device` is by default NBTORCH_DEVICE, or else a CUDA card for each process if there are any.
    """
    with card_errors():
        chosen = device_of_rank(device)
        with preferring(chosen):
            return _train_on(chosen, config, parameters, out, work, processes, callbacks)


def _train_on(
    device: torch.device,
    config: Config,
    parameters: Parameters,
    out: Path,
    work: Path,
    processes: int,
    callbacks: Sequence[lightning.Callback],
) -> Checkpoint | None:
    lightning.seed_everything(config.seed, verbose=False)
    on_card = device.type == "cuda"
    kind = AnyMaterialData if isinstance(config, AnyMaterialConfig) else OneMaterialData
    data = kind(config, parameters)
    module = SurrogateModule(data)
    settings = asdict(config) | as_table(parameters)
    # A finished run may go on for more epochs, or be tested again.
    del settings["epochs"], settings["test_points"]
    state = work / STATE_NAME
    with warnings.catch_warnings():
        for advice in _NEEDLESS_ADVICE:
            warnings.filterwarnings("ignore", advice)
        trainer = lightning.Trainer(
            accelerator="cuda" if on_card else "cpu",
            devices=[device.index] if on_card and processes == 1 else processes,
            strategy="ddp" if processes > 1 else "auto",
            precision="64-true",
            max_epochs=config.epochs,
            logger=CSVLogger(work, name="logs", flush_logs_every_n_steps=1),
            callbacks=[EveryEpoch(work), _Progress(), *callbacks],
            plugins=[SafeCheckpointIO(settings)],
            use_distributed_sampler=False,
            num_sanity_val_steps=0,
            log_every_n_steps=1,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
        trainer.fit(module, datamodule=data, ckpt_path=state if state.exists() else None)
    if not trainer.is_global_zero:
        return None
    checkpoint = export(module, data)
    provenance: dict[str, object] = {"device": cards.name_of(device)}
    if on_card:
        provenance["cpu_difference"] = data.cpu_difference
    checkpoint = replace(checkpoint, provenance=checkpoint.provenance | provenance)
    save_checkpoint(checkpoint, out)
    return checkpoint
