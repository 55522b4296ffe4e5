"""Scripts that build, check and publish the book. None of them ships in the wheel."""
