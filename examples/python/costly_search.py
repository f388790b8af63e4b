"""A search with a few hundred costly outcomes, in which Ratewise chooses the model and the prompt.

Usage: python costly_search.py [HOST:PORT]
Without an address, the service runs inside this process.

No language model is called: `ask` stands in for one. Replace it and `evaluate` with your own.
"""

import math
import sys

import numpy as np

import ratewise
import ratewise_service

MONEY, AT_ONCE, RUNS = 1000, 4, 20
PRICES = {"small": 1, "medium": 4, "large": 20}
PROMPTS = ["change one part", "polish all parts", "start again"]
USUAL = {"model": "large", "prompt": "change one part"}


def evaluate(candidate):
    """Return the candidate's error, or NaN if there is no valid candidate."""
    return math.nan if candidate is None else np.abs(candidate).sum()


def ask(model, prompt, parent, random):
    """Return a new candidate and its price. A larger model fails less, and weighs more drafts."""
    failure, drafts = {"small": (0.4, 1), "medium": (0.1, 3), "large": (0.02, 5)}[model]
    noise = random.normal(size=(drafts, len(parent)))
    one_part = np.arange(len(parent)) == random.integers(len(parent), size=(drafts, 1))
    edits = [parent + one_part * noise, parent + 0.05 * noise, 2 * noise][PROMPTS.index(prompt)]
    return None if random.random() < failure else min(edits, key=evaluate), PRICES[model]


def create_experiment(client, seed):
    parameters = {
        "model": ratewise.Choice(PRICES, initial=USUAL["model"]),
        "prompt": ratewise.Choice(PROMPTS, initial=USUAL["prompt"]),
    }
    return client.experiment(parameters=parameters, error_scale=0, seed=seed)


def search(seed, experiment=None):
    """Return the lowest error that the money buys."""
    random = np.random.default_rng(seed)
    best = 2 * random.normal(size=20)
    error, spent = evaluate(best), 0
    used = {name: [label] * AT_ONCE for name, label in USUAL.items()}
    while spent < MONEY:
        if experiment:
            used = experiment.sample_parameters(AT_ONCE)
        requests = zip(used["model"], used["prompt"], strict=True)
        children, costs = zip(*(ask(*each, best, random) for each in requests), strict=True)
        errors = [evaluate(child) for child in children]
        if experiment:
            experiment.report(used, parent_errors=error, child_errors=errors, costs=costs)
        spent += sum(costs)
        for child, child_error in zip(children, errors, strict=True):
            if child_error < error:
                best, error = child, child_error
    return error


if __name__ == "__main__":
    with ratewise.connect(sys.argv[1]) if sys.argv[1:] else ratewise_service.embedded() as client:
        fixed = np.mean([search(seed) for seed in range(RUNS)])
        tuned = np.mean([search(seed, create_experiment(client, seed)) for seed in range(RUNS)])
    print(f"mean error of {RUNS} runs with the large model and one prompt: {fixed:.3g}")
    print(f"mean error of {RUNS} runs with Ratewise: {tuned:.3g}")
