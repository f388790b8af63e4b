"""The same script on each of two ranks. Prints every run's rates as JSON."""

import json
import sys
import warnings

import torch
import torch.distributed.checkpoint as dcp
from accelerate import Accelerator
from torch.distributed.checkpoint.state_dict import get_state_dict, set_state_dict
from torch.distributed.fsdp import fully_shard
from torch.nn.parallel import DistributedDataParallel

import ratewise
from tests.client.training.loops import AdaptiveLR, batch, network

STEPS, SAVED_AT, WIDTH = 60, 33, 1101  # Wide enough to be sampled, and split unevenly.
OPTIMIZERS = {"adamw": torch.optim.AdamW, "sgd": torch.optim.SGD}


class Run:
    def __init__(self, wrap, kind="adamw", experiment=None):
        self.model = wrap(network(WIDTH))
        self.optimizer = OPTIMIZERS[kind](self.model.parameters())
        self.scheduler = AdaptiveLR(self.optimizer, experiment, total_steps=STEPS)

    def train(self, steps, rank=0, ranks=1):
        rates = []
        for step in steps:
            x, y = (each.chunk(ranks)[rank] for each in batch(step))
            self.optimizer.zero_grad()
            (self.model(x) - y).square().mean().backward()
            self.optimizer.step()
            self.scheduler.step()
            rates.append(self.scheduler.get_last_lr()[0])
        return rates

    def state(self):
        model, optimizer = get_state_dict(self.model, self.optimizer)
        return {"model": model, "optimizer": optimizer, "scheduler": self.scheduler}

    def load(self, directory):
        dcp.load(state := self.state(), checkpoint_id=directory)
        set_state_dict(
            self.model,
            self.optimizer,
            model_state_dict=state["model"],
            optim_state_dict=state["optimizer"],
        )


def sharded(model):
    fully_shard(model[0])
    return fully_shard(model)


def main(directory):
    accelerator = Accelerator(cpu=True)
    place = accelerator.process_index, accelerator.num_processes
    experiment = ratewise.connect().experiment("ddp", kind="learning-rate", low=1e-9, high=10)
    rates = {"ddp": Run(DistributedDataParallel, experiment=experiment).train(range(STEPS), *place)}
    rates["fsdp sgd"] = Run(sharded, "sgd").train(range(STEPS), *place)

    first, second = Run(sharded), Run(sharded)
    rates["fsdp"] = first.train(range(SAVED_AT), *place)
    torch.distributed.barrier()
    dcp.save(first.state(), checkpoint_id=directory)
    second.load(directory)
    rates["fsdp"] += second.train(range(SAVED_AT, STEPS), *place)

    run = Run(lambda model: model)
    run.model, run.optimizer, run.scheduler = accelerator.prepare(*vars(run).values())
    rates["accelerate"] = run.train(range(STEPS), *place)
    with warnings.catch_warnings(record=True) as caught:
        drawn = ratewise.connect().experiment("paper", kind="learning-rate", controller="paper")
        Run(lambda model: model, experiment=drawn)
    assert "the ranks will disagree" in str(caught[0].message)
    print(json.dumps(rates))
    torch.distributed.destroy_process_group()


if __name__ == "__main__":
    main(sys.argv[1])
