"""What the chapters share: checked parameters, captioned output, and reruns."""

from pathlib import Path

_IN_THE_CHECKOUT = {"references": "book/references"}


def book_folder(name: str) -> Path:
    """The book's folder "notebooks", "_static" or "references", from the wheel or the checkout."""
    package = Path(__file__).parents[1]
    shipped = package / f"_{name.lstrip('_')}"
    return shipped if shipped.is_dir() else package.parent / _IN_THE_CHECKOUT.get(name, name)
