import torch

optimizer = torch.optim.AdamW(torch.nn.Linear(2, 1).parameters())
