"""Fits the weights that choose the metrical level, on the clips in ASVD_TEST_DATA. Then raise beat's version."""

import os
from pathlib import Path

import numpy as np
from benchmarks.tempo import fitted, versions

from asvd_gpu.dsp.metre import WEIGHTS_FILE

weights = fitted(versions(Path(os.environ["ASVD_TEST_DATA"]), describes=False))
np.savetxt(WEIGHTS_FILE, weights, "%.3f", header="One for each column of Metre.evidence, from scripts/fit_tempo.py.")
