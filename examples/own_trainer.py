"""Train dlrisk's network under your own Lightning Trainer, and keep the best checkpoint.

python examples/own_trainer.py
"""

import tempfile

import lightning
import torch
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint

import dlrisk

returns = dlrisk.read_returns()
train, test = dlrisk.dataset(returns, models=[], levels=[0.975]).split("2015")
module = dlrisk.RiskModule.from_dataset(train, width=16, members=2)
data = dlrisk.RiskDataModule(train, test=test)

with tempfile.TemporaryDirectory() as folder:
    best = ModelCheckpoint(folder, monitor="val_loss")
    callbacks = [best, EarlyStopping("val_loss", patience=3)]
    trainer = lightning.Trainer(max_epochs=10, devices=1, callbacks=callbacks, logger=False)
    trainer.fit(module, datamodule=data)
    module = dlrisk.RiskModule.load_from_checkpoint(best.best_model_path)

batches = trainer.predict(module, datamodule=data)
var, es = (torch.cat(each) for each in zip(*batches, strict=True))
print(test.to_forecasts(var, es, model="mine").tail())
print(dlrisk.forecast_next(returns, [module.to_network()], levels=[0.975]))
