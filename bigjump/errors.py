"""What bigjump raises. Each message names the cause and the fix, and is fit to show a user as it is."""


class BigjumpError(Exception):
    """The base of every error that bigjump raises on purpose."""


class InputError(BigjumpError, ValueError):
    """Bad input, refused before anything was started or written. The command line exits 2."""


class RunError(BigjumpError, RuntimeError):
    """Work that was started and failed, or a damaged store. The command line exits 1."""


class BigjumpWarning(UserWarning):
    """Something that a user should know, although the work goes on."""
