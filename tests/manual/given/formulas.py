import numpy as np

X = np.random.default_rng(0).uniform(1, 2, (40, 2))
y = X[:, 0] * X[:, 1]
