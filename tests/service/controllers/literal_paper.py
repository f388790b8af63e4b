"""The paper's two algorithms, slow and line by line, corrected as docs/controllers.md says."""

import math
from collections import defaultdict, deque


class Coding:
    """Algorithm 2. The offset and the width count base tiles."""

    def __init__(self, offset, width, learning_rate, settings):
        self.offset, self.width = offset, width
        self.gamma, self.mu = learning_rate, settings.momentum
        self.v, self.m = defaultdict(float), defaultdict(float)
        self.r = defaultdict(lambda: deque(maxlen=settings.history))

    def index(self, base_tile):
        return (base_tile - self.offset) // self.width + 1

    def update(self, base_tile, reward):
        idx = self.index(base_tile)
        self.r[idx].append(reward)
        max_reward = max(self.r[idx])
        g = 2 * (self.v[idx] - max_reward)
        self.m[idx] = self.mu * self.m[idx] + g
        self.v[idx] = self.v[idx] - self.gamma * (g + self.mu * self.m[idx])


class Bandit:
    """Algorithm 1, over tile codings of its own."""

    def __init__(self, setup, learning_rate, offsets, widths):
        self.low, self.sigma = setup.low, setup.paper.noise
        self.num_base_tiles = math.floor((setup.high - setup.low) / setup.paper.resolution)
        self.res = (setup.high - setup.low) / self.num_base_tiles
        self.codings = [
            Coding(int(offset), int(width), float(learning_rate), setup.paper)
            for offset, width in zip(offsets, widths, strict=True)
        ]

    def update(self, log_rate, reward):
        base_tile = min(math.floor((log_rate - self.low) / self.res), self.num_base_tiles - 1)
        for coding in self.codings:
            coding.update(base_tile, reward)

    def weights(self):
        return [
            sum(coding.v[coding.index(i)] for coding in self.codings) / len(self.codings)
            for i in range(self.num_base_tiles)
        ]

    def sample(self, weights, epsilon, random):
        if random.random() < epsilon:
            best_tile = random.randrange(self.num_base_tiles)
        else:
            top = max(weights)
            best_tile = random.choice([i for i, weight in enumerate(weights) if weight == top])
            best_tile += round(random.gauss(0, self.sigma))
            best_tile = max(min(best_tile, self.num_base_tiles - 1), 0)
        return self.low + self.res * random.uniform(best_tile, best_tile + 1)
