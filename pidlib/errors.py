"""The errors that pidlib raises."""


class PidlibError(ValueError):
    """Bad input. The message names the argument, the cause and the way out."""


class TuningError(PidlibError):
    """A tuning rule does not apply to the process, or gives an unstable loop."""


class UnstableLoopError(TuningError):
    """A tuning rule gave settings, but its loop is unstable."""
