"""The estimator for tracks along a line. Start at `estimator`, which calls the other parts:

data, solve, uncertainty, diagnostics. The numbers that tune them are in `tuning`.
"""
