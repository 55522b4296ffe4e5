"""The estimator for fields. Start at `estimator`, which calls the other parts in order:

data, solve, uncertainty, diagnostics. The numbers that tune them are in `tuning`.
"""
