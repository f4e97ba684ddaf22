"""A small attention network, trained with Lightning, that is itself a heuristic.

python examples/attention.py synth200 attention.safetensors
ucbench score examples/attention.py --suite synth200 --param weights=attention.safetensors

It sees no unit's name or place in the fleet, so one set of weights serves any suite.
"""

import sys

import safetensors.torch
import torch
from torch import nn

import ucbench
from ucbench import learn, search

WIDTH = 32


class Network(nn.Module):
    """Each cell attends to its unit's other periods, and then to its period's other units."""

    def __init__(self):
        super().__init__()
        self.cell = nn.Linear(len(learn.CELL_FEATURES), WIDTH)
        self.period = nn.Linear(len(learn.PERIOD_FEATURES), WIDTH)
        self.scenario = nn.Sequential(nn.Linear(len(learn.SCENARIO_FEATURES), WIDTH), nn.ReLU())
        self.over_periods, self.over_units = (
            nn.TransformerEncoderLayer(WIDTH, 1, WIDTH, dropout=0.0, batch_first=True)
            for _ in range(2)
        )
        self.logit = nn.Linear(WIDTH, 1)

    def forward(self, batch):
        expected = torch.einsum("rs,rstw->rtw", batch["weights"], self.scenario(batch["scenarios"]))
        x = self.cell(batch["cells"]) + (self.period(batch["periods"]) + expected)[:, None]
        for layer in (self.over_periods, self.over_units):  # x is rows by units by periods by WIDTH
            x = layer(x.flatten(0, 1)).view(x.shape).transpose(1, 2)
        return self.logit(x).squeeze(-1)


def train(suite, weights, rows=200, epochs=3):
    import lightning  # which a run does not need

    class Module(lightning.LightningModule):
        def __init__(self):
            super().__init__()
            self.network = Network()

        def training_step(self, batch):
            logits = self.network(batch)
            return nn.functional.binary_cross_entropy_with_logits(logits, batch["commitment"])

        def validation_step(self, batch):
            self.log("val_loss", self.training_step(batch), batch_size=len(batch["index"]))

        def configure_optimizers(self):
            return torch.optim.Adam(self.parameters(), 3e-3)

    lightning.seed_everything(0)
    module, load = Module(), torch.utils.data.DataLoader
    trainer = lightning.Trainer(max_epochs=epochs, logger=False, enable_checkpointing=False)
    trainer.fit(
        module,
        load(learn.tensors(suite, "train", rows=rows), batch_size=2, shuffle=True),
        load(learn.tensors(suite, "validation", rows=10), batch_size=2),
    )
    safetensors.torch.save_model(module.network, weights)
    return float(trainer.callback_metrics["val_loss"])


def setup(suite, weights):
    global network
    network = Network().eval()
    safetensors.torch.load_model(network, weights)


def heuristic(obs: ucbench.Observation):
    """Once the prices have settled, round and repair the prediction, and anneal from there."""
    if not obs.converged:
        return
    features = learn.instance_tensors(obs.instance, obs.scenario_prices)
    with torch.inference_mode():
        probability = network({key: x[None] for key, x in features.items()})[0].sigmoid().numpy()
    rounded = search.round_commitment(obs.instance, probability)
    searching = search.Search(obs, start=search.repair(obs.instance, rounded, -probability))
    while not searching.finished:
        searching.move("anneal", 40)
        searching.move("rescue")
        searching.move("reanneal", 160)


if __name__ == "__main__":
    print(f"Validation loss {train(*sys.argv[1:]):.4f}")
