"""The numbers that tune the estimator for swimmers. Its chapter lists the main ones.

Each unknown's first guess and limits are in `solve/parameters.py`. The numbers inside the compiled
statistics stay in `solve/moments.py`, since numba's cache would not notice a change here.
"""

import numpy as np

from ..inference.tuning import BATCH as BATCH
from ..inference.tuning import FAST as FAST
from ..inference.tuning import JUMP as JUMP

# --- The steps, and their survey
LONGEST_GAP = 4  # frames between two detections that are bridged; a longer gap cuts the track
SAME_INTERVAL = 0.02  # experiments whose frame intervals differ by more cannot share statistics
LEAST_STEPS = 200  # fewer hold too few turns for even one rate
LEAST_PAIRS = 30  # of steps, for a correlation
SAMPLE = 200_000  # steps, which give any scale to better than 1%
# A swimmer gets several times further than this share of a typical way within two memories. A cell
# that is stuck, or is moved by Brownian motion alone, does not.
STILL = 0.15
LEAST_STILL = 12  # frames; over fewer, a random walk too may stay in one place
WIDEST_MARGIN = 0.25  # of the field's width, on each side: the middle is always used
OUTLINE = 32  # directions in which the edge of the field is sought
# Velocities are taken over enough frames for the camera's noise to be below this share of the way,
# but over a time between these shares of the memory, which is short of a run and near a tumble.
NOISE_SHARE = 0.12
STRIDES = (1 / 30, 1 / 4)
FINEST_PIXEL = 0.02  # of a typical way; rounding to a finer grid is as good as Gaussian noise
OFF_GRID = 0.1  # of a pixel: what a file's own few digits may add
LONGEST_PIECE = 20  # memories: long enough for any statistic, and short enough to sample
LEAST_CUT = 256  # frames; however brief the memory, a piece is not cut shorter
LAGS = 14  # at which the model is compared with the data
COMPARED_LAG = 4.0  # memories, by which the squared displacement grows in proportion to time
LEAST_COMPARED_LAG = 3  # frames

# --- Smoothing before the export
STRETCH = 12  # changes of step that are compared with each other; more than the widest filter
SHORTEST_STRETCH = 4  # fewer cannot tell one filter from another
STRETCHES = (50, 40_000)  # the fewest that give a covariance, and the most that are needed
DECAYS = (0.02, 0.1, 0.4, 1.5, 6.0)  # in a frame: from a long run to a random walk
PASSES = 5  # of Fisher scoring for the weights
# A filter is accepted if it lowers the deviance by both of these: in all, which is beyond chance
# even for steps far from Gaussian, and for each value, which is more than a tumble's shape can.
EVIDENCE = 100.0
LEAST_GAIN = 0.02

# --- The surrogates, and the match of their statistics
LEAD = 3.0  # memories that a cell swims before its first frame, to take on the gradient's bias
HEADROOM = 1.5  # of the ceiling over the highest rate, so that a trial may raise the rate
NUDGE = 0.25  # a derivative is taken over this share of a value: less would drown in the noise
LONGEST_LAG = 1.5  # memories, by which little correlation is left
RECURRENCE_LAGS = (0.5, 4.0)  # memories: past the same tumble, and before the cell has gone far
LEAST_LAGS = 2  # kept however narrow the field: one alone cannot tell noise from turning
# Tracks without noise would put steps exactly on the corners of the triangles, where the statistics
# have no slope. So this much jitter, as a share of the cell's speed, is added to every track.
JITTER = 0.03
ROUGH_SIZE = 30_000  # steps of the surrogate in the first search, which finds the rate to about 3%
ROUGH_TRIALS = 15  # most searches need half as many
# The search starts from E. coli or, if they match better, from cells that reverse at times or
# always. These are their mean cosines and shares of reversals.
REVERSING = ((-0.35, 0.4), (-0.9, 0.5))
ROUGH_PROGRESS = 0.03  # the search ends when a trial lowers χ² by less than this share
# With few cells, their own covariance is rough. The surrogate's is mixed into it, with the weight
# that it would have if it came from this many cells.
SURROGATE_CELLS = 10
LEAST_SCATTER = 0.02  # of a statistic in one step; some never occur in a surrogate without noise
MOST_NOISE = 0.6  # the greatest share of a slope that is put down to noise, so that steps stay safe
CREDIBLE = 0.99  # the quantile of χ² beyond which the model's own error is admitted
MATERIAL_ERROR = 0.003  # of one step's scatter; what an exact model needs is several times less
MODEL_ERRORS = np.r_[0, np.geomspace(1e-4, 1, 65)]  # as shares of one step's scatter

# --- Tumbles, and their regression
CLASS_WIDTH = 0.1  # of the cell's speed: about the least change that a camera's noise lets through
CLASSES = 16  # the last takes all the faster changes, which are tumbles beyond doubt
BLUR = 0.5  # the distance, in classes, at which a surrogate's step counts half
LOOK_AHEAD = 3  # spacings that the score of a trial draws on, and that must be clear of a wall
RATE_RANGE = 2.0  # the response is measured at up to this factor above and below the fitted rates
TEST_BIAS = 0.6  # of the rate: large, to measure κ well, but short of stopping any cell's tumbles
RESPONSE_BINS = 12  # of the rate, and of its change with heading: F is straight within each
LEAST_SCORE = 0.05  # of the mean score: no trial is taken as surer than this
PLACES = 200  # bins along the domain: eight to each interval of the splines
WAVES = 5  # cosines along the domain, from the constant on: the scales that a smooth fit uses

# --- The rounds
RESOLVED = 2.0  # frames of memory; with fewer, most pairs of steps hold a tumble
SPEED_FACTOR = 3.0  # a given speed that is so far from that of the steps is in other units
ROUNDS = 6  # two or three are usual
# A surrogate has this many times the data's steps, within the two limits that follow. The one that
# is matched adds little to the variance. The others give slopes, which need only be roughly right.
MATCHED = (8.0, 100_000, 4_800_000)
SLOPES = (0.3, 20_000, 120_000)
TAUGHT = (1.0, 100_000, 600_000)
LEAST_TUMBLES = 100  # that a surrogate must show in order to teach, even if real cells have none
TRUSTED = 2.0  # nudges that the gait may move in one round
STALE = 1.0  # nudges after which the slopes are taken again
# The squared move of a round, in standard errors, that ends the work. With slopes right to a tenth,
# what is left is half a squared error, shared among a dozen parameters.
SETTLED_MOVE = 50.0
BIAS_SIZE = 0.3  # of the rate: the scale of the bias's prior, which is a strong response in E. coli
LEAST_SCORE_GAIN = 0.1  # keeps the expected scores positive

# --- Frames that are far apart
SUMMED = 3.0  # memories that n spans, so that the tail, whose ρ varies with place, is a twentieth
CLEAR = 1.5  # times √n: the frames of a fast cell from a wall that n random moves rarely cover
BORROWED_STEPS = 1000  # steps at the mean scatter that join each bin's own, whose tails are long
DRIFT_SIZE = 0.3  # of √(D/dt): the scale of the drift's prior, unless the mean drift is larger

# --- The intervals
DIFFERENCE_STEP = 0.02  # of a nudge or of the rate, for slopes of the exact long-time formulas
LINEAR = 0.25  # the share of a value up to which its slope in the gait is followed past a limit
MATERIAL_SPREADING = 0.1  # a smaller error of the squared displacement changes no conclusion
BEYOND_CHANCE = 2.5  # standard errors

# --- The warnings
NOTABLE_STUCK = 0.01  # of the steps; fewer change no figure
GENTLE = 0.9  # the mean cosine of turns of some 25°, which a run's wandering also makes
SURE = 3.5  # standard errors, for a test that every fit takes and few should fail
MATERIAL_FLOW = 0.01  # of the speed; a slower flow is a tenth of a usual drift
BY_BIAS = 0.1  # over the frames of memory: how far unseen tumbles alone can slow one heading
RUNNING = 0.45  # of the cell's speed: a step of a run is faster, and changes by less

# --- Tumbles that depend on the past
HISTORY_FALSE_ALARM = 0.001  # the level of each of the tests, which every fit takes
HISTORY_SAMPLE = 500_000  # steps, which give either effect to a tenth of what matters
# Memories before a trial, between which a cell's earlier way is taken: from when its heading has
# begun to change, for as long as common tracks last.
RECALLED = (0.5, 4.0)
MATERIAL_MEMORY = 0.1  # of the rate; three times as much raises the diffusion by a third
# The probability from which a step is part of a turn. One that falls at a frame is shared between
# two steps, and neither then reaches a half.
TURNING = 0.2
REVERSAL_ANGLE = (
    150.0  # degrees: beyond nearly all flicks, and short of a reversal blurred by noise
)
# Of the chance of a reversal. Strict alternation shows as 0.35 or more, since close turns merge,
# and lowers the diffusion by a quarter.
MATERIAL_ALTERNATION = 0.15
MATERIAL_STEERING = 0.15  # of the drift; less is within the usual error of a bias
# Memories over which the diffusion is measured with no model. Over the first, turns have long been
# forgotten. Over the second, the figure is within a quarter for cells with no other memory.
PLAIN_LAG, LEAST_PLAIN_LAG = 10.0, 2.0
