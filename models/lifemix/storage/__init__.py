"""Save a fit to a folder of open files, and load it again."""

from lifemix.storage.fit_files import FORMAT_VERSION, SaveError, check_free, load, save

__all__ = ["FORMAT_VERSION", "SaveError", "check_free", "load", "save"]
