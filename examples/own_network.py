"""Your own network as a heuristic. Train it, and then evaluate it:

python examples/own_network.py synth200 my-model
ucbench evaluate examples/own_network.py --suite synth200 --param model=my-model
"""

import sys

import torch

import ucbench


class Convolutional(torch.nn.Module):
    """Decides each period from the demand around it, with one output channel a unit."""

    def __init__(self, n_units, n_periods):
        super().__init__()
        self.layers = torch.nn.Sequential(
            torch.nn.Conv1d(1, 64, 25, padding="same"),
            torch.nn.ReLU(),
            torch.nn.Conv1d(64, 64, 9, padding="same"),
            torch.nn.ReLU(),
            torch.nn.Conv1d(64, n_units, 1),
        )

    def forward(self, demand):  # rows by periods, standardised
        return self.layers(demand[:, None])  # logits: rows by units by periods


def setup(suite, model):
    global trained
    trained = ucbench.load_model(model, Convolutional)


def heuristic(obs):
    return ucbench.learn.fix_in_turn(obs, trained.predict(obs.instance))


if __name__ == "__main__":
    suite, folder = sys.argv[1:]
    ucbench.train(suite, Convolutional, out=folder, epochs=20, learning_rate=0.003, progress=print)
