import lightning  # noqa: F401
import numpy as np
import torch
import transformers

import ratewise

torch.manual_seed(0)
model, criterion = torch.nn.Linear(4, 1), torch.nn.MSELoss()
batches = [(x, x.sum(dim=1, keepdim=True)) for x in torch.randn(20, 8, 4)]
epochs, total_steps = 3, 60
args, data = transformers.TrainingArguments(report_to=[]), [{"input": torch.ones(4)}]
client = ratewise.connect()
weights = np.ones(2)


def loss_and_gradient(weights, batch):
    return weights @ weights, 2 * weights
