"""The estimator for cells that swim in two or three dimensions. Start at `estimator`, which calls:

data, solve, uncertainty, diagnostics. The numbers that tune them are in `tuning`.

The model is that of `chemo_lab.motility`. A cell's *gait* is all of its swimming but its tumble
rate, and a *surrogate* is a simulated copy of the experiment, recorded in the same way.
"""
