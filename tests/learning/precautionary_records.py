"""Simulated inspections, of which the early ones also scrap sound parts."""

import numpy as np
import pandas as pd


def simulate(mean, precaution_rate, inspections, seed, shape=1.0):
    """Three in seven are early, as in Celeux's study. Ages run from 2,000 to 16,000."""
    random = np.random.default_rng(seed)
    time = random.integers(4, 33, inspections) * 500.0
    early = np.arange(inspections) < inspections * 3 // 7
    worn = mean * random.weibull(shape, inspections) < time
    cautious = early & (random.random(inspections) < precaution_rate)
    return pd.DataFrame({"time": time, "scrapped": worn | cautious, "early": early})
