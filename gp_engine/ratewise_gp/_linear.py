"""The least-squares plane through some rows."""

import numpy as np

from ratewise_gp._arrays import Floats


def linear_fit(
    inputs: Floats, target: Floats, weights: Floats | None = None
) -> tuple[Floats, float]:
    """Return the slopes and the intercept. `inputs` has a row for each variable, of any scale.

    A variable that is the same throughout gets the slope 0.
    """
    means, mean = np.average(inputs, 1, weights), np.average(target, 0, weights)
    spreads = np.where(np.ptp(inputs, axis=1) > 0, inputs.std(axis=1), np.inf)
    scales = 1.0 if weights is None else np.sqrt(weights)
    standard = ((inputs - means[:, None]) * scales).T / spreads
    slopes = np.linalg.lstsq(standard, (target - mean) * scales, rcond=None)[0] / spreads
    return slopes, float(mean - slopes @ means)
