"""Trains GluonTS's DeepAR on one series and samples it: `deepar_network.py TASK.npz OUT.npz`.

GluonTS needs an older pandas than Heliodrift, so this script runs in an environment of its own
and imports nothing of ours.
"""

import sys
from copy import deepcopy
from time import process_time

import numpy as np
import torch
from gluonts.torch.model.deepar import DeepARModel

# The network keeps GluonTS's defaults: two LSTM layers of 40, dropout 0.1, a Student's t output.
CONTEXT = 48
LAGS = [1, 2, 3, 4, 8]
PAST = CONTEXT + max(LAGS) - 1
BATCH, LEARNING_RATE, CLIP = 32, 1e-3, 10.0
SAMPLES = 100
# Every seventh stretch of about three days is held out, to stop before the network overfits.
STRETCH, FOLDS = 144, 7
BATCHES_PER_CHECK = 25
FIRST_PATIENCE, LATER_PATIENCE = 20, 3
FIRST_SHARE_OF_BUDGET = 0.5


class Series:
    def __init__(self, target: np.ndarray, features: np.ndarray, horizon: int) -> None:
        self.horizon = horizon
        self.observed = torch.tensor(np.pad(~np.isnan(target), (0, horizon)), dtype=torch.float32)
        self.target = torch.tensor(np.pad(np.nan_to_num(target), (0, horizon)), dtype=torch.float32)
        self.features = torch.tensor(np.pad(features, ((0, horizon), (0, 0))), dtype=torch.float32)
        self.held_out = torch.arange(len(self.target)) // STRETCH % FOLDS == FOLDS - 1

    def inputs(self, origins: torch.Tensor) -> dict[str, torch.Tensor]:
        """What is known at each origin: the values before it, and the weather around it."""
        past = origins[:, None] + torch.arange(-PAST, 0)
        return {
            "feat_static_cat": torch.zeros(len(origins), 1, dtype=torch.long),
            "feat_static_real": torch.zeros(len(origins), 1),
            "past_time_feat": self.features[past],
            "past_target": self.target[past],
            "past_observed_values": self.observed[past],
            "future_time_feat": self.features[origins[:, None] + torch.arange(self.horizon)],
        }

    def loss(self, network: DeepARModel, origins: torch.Tensor, held_out: bool) -> torch.Tensor:
        future = origins[:, None] + torch.arange(self.horizon)
        counted = self.observed[future] * (self.held_out[future] == held_out)
        total = network.loss(
            **self.inputs(origins),
            future_target=self.target[future],
            future_observed_values=counted,
            future_only=True,
            aggregate_by=torch.sum,
        )
        return total.sum() / counted.sum().clamp(min=1)


def train(network: DeepARModel, series: Series, known: int, seconds: float, patience: int) -> None:
    """Goes on from the present weights with the first `known` values, and keeps the best."""
    optimiser = torch.optim.Adam(network.parameters(), LEARNING_RATE, weight_decay=1e-8)
    last = known - series.horizon
    checked = torch.arange(PAST, last, series.horizon)
    deadline, best, best_weights, stale = process_time() + seconds, np.inf, None, 0
    while True:
        network.eval()
        with torch.no_grad():
            loss = series.loss(network, checked, held_out=True).item()
        stale += 1
        if loss < best:
            best, best_weights, stale = loss, deepcopy(network.state_dict()), 0
        if stale >= patience or process_time() > deadline:
            break
        network.train()
        for _ in range(BATCHES_PER_CHECK):
            optimiser.zero_grad()
            series.loss(network, torch.randint(PAST, last + 1, (BATCH,)), held_out=False).backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), CLIP)
            optimiser.step()
    network.load_state_dict(best_weights)


def main() -> None:
    torch.set_num_threads(1)
    torch.manual_seed(0)
    task = np.load(sys.argv[1])
    series = Series(task["target"], task["features"], int(task["horizon"]))
    network = DeepARModel(
        "15min",
        CONTEXT,
        series.horizon,
        num_feat_dynamic_real=series.features.shape[1],
        lags_seq=LAGS,
        scaling=False,
        num_parallel_samples=SAMPLES,
    )
    refits, budget, spent, paths = np.unique(task["trained_on"]), float(task["seconds"]), 0.0, []
    for done, known in enumerate(refits.tolist()):
        share = 1 / (len(refits) - done) if done else FIRST_SHARE_OF_BUDGET
        patience, began = LATER_PATIENCE if done else FIRST_PATIENCE, process_time()
        train(network, series, known, share * (budget - spent), patience)
        spent += process_time() - began
        with torch.no_grad():
            origins = torch.tensor(task["origins"][task["trained_on"] == known])
            paths.append(network(**series.inputs(origins)).numpy())
    np.savez(sys.argv[2], paths=np.concatenate(paths), seconds=spent)


if __name__ == "__main__":
    main()
