"""The numbers that tune what the estimators share. The appendix on tracks says how each was chosen.

Guards against rounding and overflow stay beside the code that they guard.
"""

import numpy as np

# --- The kernel
ROUGH_FIT = 1e-3  # the cut-off of singular values, so that a first guess has no cancelling terms
# The sizes of T0 and T1 without units. Below the first, a density would be flat from the second
# frame on. The second is the T1 under which a steady density changes by e² along the domain.
LEAST_SIZES = (1e-3, 1.0)
UNKNOWN_SIZES = (1e3, 1e2)  # before any estimate: larger than a recording could resolve
SPLINES = 27  # 24 intervals between knots, which resolve a bump a tenth of the domain wide
LOOSE_TERM = 10.0  # a term's peak may be this many times the kernel's size, since terms can cancel

# --- Smoothing
# Correlation lengths, as shares of the domain, from about one interval between knots. Beyond the
# last, a curve is close to a straight line, and the line is a candidate of its own.
LENGTHS = (0.05, 0.08, 0.125, 0.2, 0.3, 0.5)
# The prior odds of those lengths, and then of the line. The list is spaced by ratios, so odds in
# proportion to the length make every length up to the whole domain about equally likely.
ODDS = (*LENGTHS, 1.0)
# The variation of a component, relative to its size: from nearly flat to a lone narrow peak.
AMPLITUDES = np.geomspace(0.03, 3, 13)
LEVEL = 10.0  # the standard deviation of a component's mean, relative to its size: nearly free
LOOSE_LENGTH = 0.125  # three intervals between knots: the narrowest bump that splines draw well

# --- The search for terms
BEAM = 300  # supports kept at each size: for 20 terms, all the pairs
LOOK_AHEAD = 2  # sizes tried past the best one, since two terms may help only as a pair
RIVAL = 12.0  # a support that scores this much worse than the best has e⁻⁶ of its weight
MOST_RIVALS = 40  # each costs a constrained fit, and those after them weigh least

# --- The descent
ITERATIONS = 30  # most fits need fewer than ten
CHOOSING = 15  # iterations after which the prior stays as it is, so that it cannot cycle
SHARES = 0.4 ** np.arange(5)  # of a step, tried in turn; below 3% the quadratic is no guide
SUFFICIENT = 0.25  # Armijo's rule: the share of the predicted fall that a step must achieve
REVERSAL = 0.5  # a step that undoes this share of the last one shows an oscillation
RECOVERY = 1.5  # how the damping relaxes: more slowly than the halving that tightens it
# The squared length of a step, in standard errors. The first ends the search, well within the
# intervals. The second, spread over some fifty coefficients, is still not worth a warning.
TOLERANCE = 0.5
SETTLED = 10.0
# The same two for a relative change of the kernel, since clean data have tiny standard errors.
WITHIN_SOLVER_ERROR = 1e-4
NEGLIGIBLE = 0.005

# --- Where there are no data
# Under the loose prior, the error of a component as a share of its size is near 1 where the data
# say nothing. From the first share on, that error joins the covariance. At the second it counts in
# full, and the component is called undetermined. At the third it is widened by `DISTRUST`, since
# the size itself was learnt elsewhere.
BLURRED, UNDETERMINED, UNSEEN = 0.3, 0.5, 0.8
DISTRUST = 4.0
NEAR_THE_DATA = 0.01  # of their range: a wall may lie so far beyond the last pixel or position

# --- The plain drift
# A step JUMP times faster than the quantile FAST of all steps is taken for a wrong link. For
# Gaussian steps that is nearly eight standard deviations.
JUMP, FAST = 3.0, 0.99
LEAST_GROUPS = 20  # fewer tracks cannot show their own scatter, so they are also cut into pieces
DISAGREEMENT = 2.0  # standard errors of the plain mean; ample, since the fit saw the same steps
MATERIAL = 0.1  # a difference below this share of the drift changes no conclusion
PERIODS = 3  # of the film: the fewest that show a passing response as well as a trend
FALSE_ALARM = 1e-3  # the chance of calling a steady drift changing, in one film

# --- Experiments that are fitted together
FILES_FALSE_ALARM = 0.005  # the chance of calling their drifts unlike, and again their diffusions
FILES_MATERIAL = 0.03  # of the drift; exact data have errors far below those of the smoothing

# --- A kernel that changes while cells are tracked
# The periods into which one film is cut: a steady change then errs by under 1e-4 in the mean. With
# many films, the total bounds the memory, down to a number that still shows a trend.
MOST_SCENES, ALL_SCENES, LEAST_SCENES = 64, 400, 16

# --- Long films
BATCH = 400_000  # steps that are simulated or worked on at a time; they take some 100 MB
