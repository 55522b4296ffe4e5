"""The model of cells that swim in two or three dimensions.

A cell's *gait* is all of its swimming but the rate at which it tumbles: its speed, the length and
the angle of a tumble, and the like. `simulation` follows cells with the loop in `motion`, and
`long_time` gives their drift and diffusion.
"""
