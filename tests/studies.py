"""Small field studies that tests share."""

import numpy as np
import pandas as pd

MULE_DEER = pd.DataFrame(
    {"density": np.repeat([44, 89, 133], 3), "survival": [0.814, 0.455, 0.102, 0.480, 0.353, 0.108, 0.424, 0.104, 0]}
)
PERIODS = pd.DataFrame(
    [(20, 0, 0, 1), (21, 0, 0, 1), (22, 2, 1, 0), (19, 5, 0, 0)], columns=["at_risk", "dead", "censored", "added"]
)
