"""The numbers that tune the estimator for fields. The book's appendix says how each was chosen.

Guards against rounding and overflow stay beside the code that they guard.
"""

import numpy as np

# --- The data and their noise
LEAST_FRAMES, LEAST_POINTS = 5, 9  # what a quartic test function and a difference need
BRIDGED = 0.1  # across a gap of this share of the domain, interpolation is as wrong as the field
BLANK = 100.0  # the variance, over the field's mean square, of a value that nothing supports
OUTLYING = 0.005  # the share of the values that is ignored at each end of their range
LOW_CONTRAST = 0.25  # if the lowest value is this share of the highest, much may be background
NOISE_FLOOR = 1e-4  # no value is trusted beyond this share of its field: the solver's accuracy
FAINTEST = 1e-2  # the size that the floor assumes for a flux that is smaller still
STENCIL, SHORT_STENCIL = 7, 5  # points in a difference
SHORT_FRAME = 40  # points; below this the longer stencil would lose too many at the ends
POOL = 500  # squares in one average, which then has an error of about 10%
WINDOWS_IN_T, WINDOWS_IN_X = 8, 10  # the most separate averages along each axis
LEAST_COUNT = 0.5  # an empty bin gets the variance of this many counts, so one count is no outlier
COUNTED_SHARE = 0.5  # of the variance must vary with the signal, for the noise to be called counts
REWEIGHTINGS = 4  # of a regression whose weights depend on its result; two or three settle it
# A mean of squared differences is as noisy as a third as many independent squares.
STENCIL_OVERLAP = 3.0
FLICKERS = 1e-3, 1.0  # the range of sizes; a smaller flicker does no harm
FLICKER_PRICE = 8.0  # in deviance: odds of 55 to 1 against flicker

# --- What the data show before a fit
SIGMAS = 6.0  # standard deviations that make a chi-square significant
NOISE_MARGIN = 1.2  # on its mean, since the variances are themselves estimates
CHANGE_BLOCKS = 8, 9  # in t and x, over which a change is looked for
SLIGHT = 1e-3  # a change below this share of a field is within a solver's or a file's accuracy
WELL_MEASURED = 100.0  # a flux's mean square over its variance, beyond which it can be relied on
TESTS = 4, 8  # test functions in t and x for the conservation of mass
TEST_OVERLAP = 2.0  # they overlap, which about doubles the error of a regression on them
SEEN = 25.0  # both sides of that law must be five standard errors from zero for a ratio to count
CONFLICT = 5.0  # standard errors by which the flux must differ from a speed to contradict it
LEAST_CONFLICT = 0.01  # and the share by which it must, since a coarse quadrature errs too
RESOLVED = 12  # frames and positions; with fewer, the integrals are too rough to blame the data

# --- The weak form
DEGREE = 4  # of the test functions: density alone needs two smooth derivatives in time
QUADRATURE_POINTS = 801  # over a hundred under each test function
MOST_IN_T, MOST_IN_X = 12, 24  # test functions; the second matches the kernel's splines
LEAST_IN_T, LEAST_IN_X = 2, 4  # even on the smallest grid, so that there is a regression
NODES_EACH = 3  # data for each test function along an axis, so that its integral is accurate
# A kernel that changes is sampled at so many times, and keeps so many courses besides its mean.
WEAK_TIMES, WEAK_COURSES = 24, 2  # enough for a start, which the likelihood refines

# --- The likelihood and its grids
SPLINE_COUNTS = (24, 32, 48, 64, 96)  # tried for the initial state
SPARE = 1.5  # times what the first frame needs, since later frames reveal finer detail
DENSITY_SPREAD = 1.0  # the prior of the initial density, over the data's peak
LEFT_FOR_CELLS = 0.1  # a first background leaves the faintest cells this share of the range
PREFERRED = 25.0  # the fall of the weak form's chi-square that admits it: five standard errors
LEAST_CELLS, MOST_CELLS = 120, 400  # on the coarse grid
CELLS_PER_T1 = 4.0  # which keeps the cell Péclet number 2 |T1| h below 1/2
# The fine grid's cells, and its steps for each coarse one. The first pair is accurate to about
# 1e-4, and the second serves data whose noise is below `QUIET`.
FINE, FINEST = (800, 3), (2000, 8)
QUIET = 1e-3
PIXEL_SPREAD = 0.5  # the prior's deviation for the pixel's width, which covers both 0 and 1
USUAL_PIXEL = 0.5  # the width when its parameter is zero: midway between nodes and pixels
OFF_CENTRE = 0.05  # spacings by which rounding may move the middle of a pixel, whose width is 1
NARROWEST_PIXEL = -2.0  # a trial step may not bring the walls further in than one spacing
STABLE_PECLET = 0.9  # a trial step may not take |T1| h beyond this, where the solver oscillates
FIRST_STEPS = 100  # on the coarse grid, which a smooth solution needs
MOST_STEPS = 1000  # on the coarse grid, besides one for each frame
# A step is short enough if halving it changes a frame by less than this share of its values. The
# residuals come from steps that are at least three times shorter still.
OF_SIGNAL = 0.005
BLOCKS = 10, 20  # in t and x: large enough to average noise, and small enough to see a pattern
INDEPENDENT_FRAMES = 5  # what a recording is taken to be worth if its residuals persist
CELLS_PER_SITE = 2  # the derivatives are smooth on the coarse grid, so close points share theirs
PIXEL_NUDGE = 0.1  # in spacings; a shorter step would see the kinks of the interpolation
BLANK_FRAME = 0.01  # the least brightness that is divided by

# --- The faults of a recording
OPTICAL_SPLINES = 16  # for the lighting, the brightness and a pattern in the background
WALL_SPLINES = 18  # for the flux through each end
ROUGH = 0.08  # the correlation length of a density or a flux, as a share of the domain
WHITE = 1e-3  # the share of their prior variance that is not smooth, so that no shape is excluded
WAVY, GENTLE = 0.15, 0.4  # the correlation lengths of a fault that has no simpler shape
# Simple shapes, as the deviations of Legendre coefficients from degree 1 up. The logarithm of a
# Gaussian beam is a parabola, and other lenses add a few per cent of the next terms. That of
# bleaching or growth is a line, which may bend a little.
CENTRED_BEAM = (0, 1, 0, 0.07, 0, 0.01)
SHIFTED_BEAM = (1, 1, 0.1, 0.07, 0.01, 0.01)
EXPONENTIAL = (1, 0.03)
LIGHTS = np.geomspace(0.03, 0.3, 3)  # the sizes tried for log lighting; 0.3 halves it at the ends
GAINS = np.geomspace(0.03, 1, 4)  # and for log brightness, which bleaching can take much further
LEVELS = np.geomspace(0.03, 1, 4)  # and for a background, over the data's root mean square
STUCK_SHARES = np.geomspace(0.1, 0.4, 2)  # and for the share of the cells that is stuck
LOG_GAMMAS = np.geomspace(0.1, 0.8, 3)  # and for log gamma, which is -0.8 in ordinary video
FLUXES = np.geomspace(1e-3, 100, 11)  # and for a flux, over density * length / duration
# What a fault must gain in deviance, which is twice the logarithm of the odds against it.
COMMON, RARE = 4.0, 8.0
# A camera records no flux, so data that have one seldom have a camera's faults, and open ends are
# then plain to see. This much is added to each price, which asks for about five standard errors.
WITH_FLUX = 16.0
# Open ends with uneven light can win just by making the kernel smoother. That pair must win by five
# standard errors, or it stays a rival. A pattern in the background can too, and so costs more.
INSEPARABLE_MARGIN, RELUCTANCE = 25.0, 8.0
UNUSUAL_MARGIN = 9.0  # by which stuck cells or a gamma must beat the usual faults: three errors
LARGEST_LOG_GAMMA = 1.1  # a power of 3 or a third, which is beyond any camera

# --- The search, and its review
SETTLED_FALL = 4.0  # a fall in chi-square that says the experiments' own parameters have arrived
REVIEWS = 4  # each can shrink the estimate of the noise tenfold; clean, coarse data need them all
CHANGED = 0.3  # the root mean square change of a log variance that is worth another descent
LEAST_FREEDOM = 0.1  # the share of the values that is taken to be left for the noise, at worst
# Residuals persist if their correlation from frame to frame is above the first number, is the
# second number of standard errors, and accounts for the third as a share of the signal.
CORRELATED, CLEARLY, PATTERN = 0.08, 5.0, 0.005
LAGS = 0.15  # the share of the recording over which changes of count are followed, for stuck cells
LEAST_LAGS = 8  # to fit two numbers and judge the fit
STUCK_STEPS = np.geomspace(0.05, 1.5, 200)  # the steps √(2 D dt) / w that are tried
LEAST_STUCK = 0.15  # a smaller share may be what the fit took out of the residuals

# --- An unknown speed
LOG_SPEED_SPREAD = 0.5  # the prior's deviation about the first estimate, which is far closer
LONGEST_RUN = 1.0  # the prior's deviation for the time of a run, as a share of the recording
COMPATIBLE = 3.0  # standard errors within which an unknown speed is taken to be 1
MARGINS = 0.125  # the share of the domain, at its ends, where an estimate is usually poor

# --- A steady state
LOG_LEVEL = 100.0  # the prior's deviation for log a: flat in effect
ABOVE_NOISE = 3.0  # standard deviations; only such values have a logarithm to start from
LEAST_STEADY_FREEDOM = 0.5  # the share of a profile that is left for its noise, at worst
POINTS_PER_SPLINE = 4  # of the curve about which a profile's scatter is taken
# That scatter over the roughness, in variance, beyond which a profile is smoothed. For n points of
# independent noise, the logarithm of the ratio stays below the second number over √n.
SMOOTHED, BY_CHANCE = 2.0, 12.0
SMOOTHED_WORTH = 2  # numbers that a smoothed profile is taken to hold: a slope and a bend
LAW_NUMBERS = 3  # that a law takes from them, at most
LEAST_SMOOTHED_ERROR = 0.03  # of the density: the noise of a thousand cells

# --- The intervals
LEAST_ODDS = 0.05  # this much of a rival belongs to the 5% that an interval leaves out
# The error that loosely bounded faults give the kernel, as a share of its size. From the first
# share on it joins the covariance, and at the second it counts in full. Between them lies 0.05,
# twice which is an error of 10%: too large to leave out of the intervals.
SLIGHTLY_CONFOUNDED, CONFOUNDED = 0.04, 0.06
# Kernels that give the same data lie on a curve, and the fit may stop at one end of their range.
INSEPARABLE_WIDENING = 2.0
NO_BIAS = 0.1  # the least size of T1 in a relative error: a steady density would vary by a fifth
UNBOUNDED = 1e3  # the relative error of a placeholder
HEADROOM = 2.0  # the factor by which a placeholder clears the limit of admissibility

# --- Rivals: a gradient that changes in time, and another speed
CHANGE_SPLINES = 7, 14  # in t and x: a spreading stream is smooth in both
SWITCH_TERMS = 24, 3  # splines in t, since a switch is sudden, and polynomials in x, to a parabola
# Correlation lengths of the change. In t, it may pass or last. In x, it may be as narrow as a
# stream's edge, or about the same everywhere.
CHANGE_DURATIONS, CHANGE_LENGTHS = (0.3, 1.0), (0.15, 0.4, 2.0)
CHANGE_SIZES = np.geomspace(0.1, 10, 9)  # of T1; at the last, a density rises by e in a twentieth
RIVAL_PRICE = 12.0  # in deviance, if the noise is independent: odds of 400 to 1 against a rival
RIVAL_ITERATIONS = 8  # a search only has to pass that price, and later steps gain little
# Counted cells stay in a block from frame to frame, so the slow modes of their noise look like a
# drift that changes. Their variance grows by this number times the square of that correlation.
SLOW_MODES = 120.0

# --- Whether the model explains the data
# Beside other faults, one is too large to believe if it changes the light by the first factor, or
# is a background that varies, or is negative, by the second share of the cells' mean signal.
INCREDIBLE_FACTOR, INCREDIBLE_BACKGROUND = 3.0, 0.5
# From a lag of one frame to two, the correlation of counted cells loses 1 - 1/√2 of itself.
FADES = 0.15  # half of that

# --- The warnings
STRAY = 8.0  # standard deviations, which noise does not reach in any film
FEW = 0.01  # the largest share of the values that are called stray, and not a bad fit
BAD_FIT = 10.0  # an excess beyond which the misfit explains any large residual
WEAK_PATTERN = 0.05  # what an estimate that was not refined may leave, as a share of the signal
FAINT_FLUX = 1e-4  # a flux's pattern is measured against at least this share of rho's square
WIDE = 0.1  # half of an interval, over the component's size, that is worth a further measurement
WORTHWHILE = 1.5  # the factor by which that measurement must narrow it
POOR_FIT = 2.0  # an excess of the residuals for which an assumed speed may be to blame
DISAGREEMENT = 3.0  # standard errors between two kernels, in the root mean square
JUMP_PLACES = np.linspace(0.05, 0.95, 46)  # where a jump is sought: two to each knot
JUMP_HEIGHT = 0.5  # the prior's deviation for a jump, as a share of the component's size
JUMP_PRICE = 6.0  # in deviance: odds of 20 to 1 against a jump
SPEED_EXPLAINS = 0.25  # the most of the steady profile's variation that a speed may leave over
NOTICEABLE = 1e-3  # a smaller fault is the solver's own error, which clean data can reveal
DOUBTFUL = 0.01  # a finding is called weak if it is this likely that there is no such fault
STEADY_MISFIT = 4.0  # a dispersion beyond what one profile's rough estimate of its noise explains
