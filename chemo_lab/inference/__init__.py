"""What the estimators share.

    unknowns, expansions    the one place where unknowns become a kernel; splines and dictionaries
    layout                  the names of the parameters in a vector
    priors, selection       how smooth, or which terms, as the data choose
    descent                 the iteration
    intervals, posterior    the one builder of intervals, and the joint uncertainty of a fit
    notices, details        the codes of the warnings, and the facts that a fit reports
    result, prediction      the `Fit`, and what it says of a new experiment
    tuning                  the numbers that tune all these

`track_table` and `plain_drift` serve both estimators for tracks. `information` stands apart: it
bounds the error of an experiment that is only planned.
"""
