"""The file that a command's --plot names."""

from pathlib import Path

from lifemix.errors import InputError


def check_plot_file(path: Path, overwrite: bool) -> None:
    """Refuse before the work is done."""
    if path.suffix.lower() != ".png":
        raise InputError(f"--plot writes a PNG, so end its name in .png, unlike {str(path)!r}.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for --plot. Make it first.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
