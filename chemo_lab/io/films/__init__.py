"""Pictures: `film` averages the frames of a `tiff`, and `reference` does so for a flat field."""
