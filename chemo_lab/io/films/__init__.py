"""Pictures: `film` averages the frames of a `tiff` or of a `sequence` of them.

`reference` does so for a flat field. `ome`, `micromanager` and `grey_values` know what each program
adds to TIFF.
"""
