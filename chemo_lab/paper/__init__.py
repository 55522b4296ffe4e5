"""The paper's experiments, which several chapters share.

`experiment` runs one, `experiment_views` and `experiment_figures` show it, and `diagrams` draws
Figures 1 and 2. `reproduction` judges the results against those that are `published`.
"""
