"""What `Fit.details` holds. It is a plain dict, with the keys of its estimator's class.

All values are in the data's units. One that the data cannot give is NaN. A key that ends in
`_error` is a standard error, and those that end in `_low` and `_high` are a 95% interval.
"""

from typing import Literal, TypedDict

Status = Literal["found", "not found", "not judged", "given", "off"]


class CommonDetails(TypedDict, total=False):
    """In the details of every estimator.

    Attributes:
        method: How the estimate was made.
        basis: What the kernel was built from.
        T0_coefficients: With a dictionary, the weight of each term in T0, unless it was held.
        T1_coefficients: The same for T1.
        speed_source: Where the speed came from. If it was "assumed", T0 and T1 depend on that.
        speed_error: Of `Fit.speed`. A steady state has none.
        mean_drift: The drift, averaged over the places where the cells were.
    """

    method: str
    basis: str
    T0_coefficients: list[float]
    T1_coefficients: list[float]
    speed_source: Literal["given", "recorded", "estimated", "assumed"]
    speed_error: float
    mean_drift: float
    mean_drift_error: float


class Background(TypedDict):
    """Its mean `value`, that as a `share` of the cells' signal, and whether it is `uneven`."""

    status: Status
    value: float
    error: float
    share: float
    uneven: bool


class Brightness(TypedDict):
    """Its relative `change` from the first frame to the last, and its `flicker` between frames."""

    status: Status
    change: float
    flicker: float


class Lighting(TypedDict):
    """The `dimmest` light, over the brightest."""

    status: Status
    dimmest: float


class Ends(TypedDict):
    """The `net_inflow` of cells, as a share of those in the first frame."""

    status: Status
    net_inflow: float


class RecordingDetails(TypedDict):
    """What the microscope added to one experiment, in numbers and as sentences of `findings`.

    `stuck` is the share of the cells that kept their places in the first frame. The grey value is
    the light to the power `gamma`. They are 0 and 1 unless the fit found otherwise.
    """

    background: Background
    brightness: Brightness
    lighting: Lighting
    ends: Ends
    stuck: float
    gamma: float
    noise: Literal["counts", "empirical"]
    findings: list[str]


class FieldDetails(CommonDetails, total=False):
    """From fields, besides `CommonDetails`. Each list has an entry for each experiment.

    Attributes:
        steady: Whether the data are a steady state.
        drift_over_diffusion: For a steady state, the mean slope of the density's logarithm.
        starts_at_rest: Whether there is no flux in the first frame.
        closed_ends: Whether no cells pass through the ends.
        noise: That of "rho", and of any "J", as a share of the field.
        recording: What the microscope added. It is empty for a steady state.
    """

    steady: bool
    drift_over_diffusion: float
    drift_over_diffusion_error: float
    starts_at_rest: list[bool]
    closed_ends: list[bool]
    noise: list[dict[str, float]]
    recording: list[RecordingDetails]


class StepDetails(CommonDetails, total=False):
    """From tracks in any number of dimensions, besides `CommonDetails`.

    Attributes:
        steps_used: The number of steps that entered the fit.
        frame_interval: The usual time between frames.
        localisation_noise: The standard deviation of a position's error.
        plain_drift: The cells' mean velocity, with no model.
        plain_drift_y: Its part across the gradient, if the tracks have `y`. About a centre, it is
            the part that goes anticlockwise. `plain_drift_z` is likewise.
        plain_speed: A track's path over its duration. This and the next three are means over
            tracks, in the plane of x and y.
        fmi_along: The forward migration index: the net displacement along x, over the path.
        fmi_across: The same along y.
        directness: The distance from a track's start to its end, over its path.
        rayleigh_p: The p value of Rayleigh's test on the directions from start to end.
        drift_less_stage: With the warning `stage_drift`, the plain drift without the stage's.
    """

    steps_used: int
    frame_interval: float
    localisation_noise: float
    plain_drift: float
    plain_drift_error: float
    plain_drift_y: float
    plain_drift_y_error: float
    plain_drift_z: float
    plain_drift_z_error: float
    plain_speed: float
    plain_speed_error: float
    fmi_along: float
    fmi_along_error: float
    fmi_across: float
    fmi_across_error: float
    directness: float
    directness_error: float
    rayleigh_p: float
    drift_less_stage: float
    drift_less_stage_error: float


class TrackDetails(StepDetails, total=False):
    """From tracks along a line, besides `StepDetails`.

    Attributes:
        turns_per_frame: The typical number of turns between two frames.
        diffusion_share: The diffusion that is given in the middle of the field, over v²/(2 T0).
    """

    turns_per_frame: float
    diffusion_share: float


class SwimmerDetails(StepDetails, total=False):
    """From tracks of cells that swim, besides `StepDetails`.

    Each number of a `Gait` is a key too, with its interval. Its `speed` is `run_speed` here, and
    `mean_cosine` is that of all turns, reversals included. Circling is fitted only in a plane.

    Attributes:
        dimensions: Those in which the cells swim.
        tumbles_resolved: Whether the frames are close enough to show tumbles.
        model_error: If they are, the model's own error, as a share of the scatter of one step.
        stuck_share: The share of the steps that were left out as stuck.
        smoothing: The filter that the tracks seem to have been through, or "none".
        mean_tumble_rate: This and the other means are over the places where the cells were.
        plain_diffusion: With the warning `long_memory` or `alternating_turns`, the diffusion along
            the gradient with no model. It is measured over the time `plain_diffusion_lag`.
    """

    dimensions: int
    tumbles_resolved: bool
    model_error: float
    stuck_share: float
    smoothing: str
    mean_tumble_rate: float
    mean_tumble_rate_low: float
    mean_tumble_rate_high: float
    mean_tumble_bias: float
    mean_tumble_bias_low: float
    mean_tumble_bias_high: float
    mean_drift_low: float
    mean_drift_high: float
    mean_diffusion: float
    mean_diffusion_low: float
    mean_diffusion_high: float
    plain_diffusion: float
    plain_diffusion_error: float
    plain_diffusion_lag: float
    run_speed: float
    run_speed_low: float
    run_speed_high: float
    speed_spread: float
    speed_spread_low: float
    speed_spread_high: float
    tumble_time: float
    tumble_time_low: float
    tumble_time_high: float
    mean_cosine: float
    mean_cosine_low: float
    mean_cosine_high: float
    rotational_diffusion: float
    rotational_diffusion_low: float
    rotational_diffusion_high: float
    localisation_noise_low: float
    localisation_noise_high: float
    tumble_time_spread: float
    tumble_time_spread_low: float
    tumble_time_spread_high: float
    tumble_speed: float
    tumble_speed_low: float
    tumble_speed_high: float
    turn_shape: float
    turn_shape_low: float
    turn_shape_high: float
    speed_flutter: float
    speed_flutter_low: float
    speed_flutter_high: float
    gradual_turns: float
    gradual_turns_low: float
    gradual_turns_high: float
    rate_spread: float
    rate_spread_low: float
    rate_spread_high: float
    reversals: float
    reversals_low: float
    reversals_high: float
    circling_spread: float
    circling_spread_low: float
    circling_spread_high: float
    circling: float
    circling_low: float
    circling_high: float


class Details(FieldDetails, TrackDetails, SwimmerDetails, total=False):
    """The type of `Fit.details`, whichever estimator made it."""
