"""PID tuning with exact dead time: the library behind the book."""

from pidlib.analysis.margins import Margins, margins
from pidlib.analysis.stability import is_stable
from pidlib.errors import PidlibError, TuningError
from pidlib.models.matrix import ProcessMatrix
from pidlib.models.pid import PID
from pidlib.models.process import Process, fopdt, lags
from pidlib.simulation.linear import simulate, step_response
from pidlib.simulation.metrics import Metrics
from pidlib.simulation.response import Response
from pidlib.simulation.sampled import simulate_sampled
from pidlib.simulation.signals import Step
from pidlib.tuning.front_door import tune

__all__ = [
    "PID",
    "Margins",
    "Metrics",
    "PidlibError",
    "Process",
    "ProcessMatrix",
    "Response",
    "Step",
    "TuningError",
    "fopdt",
    "is_stable",
    "lags",
    "margins",
    "simulate",
    "simulate_sampled",
    "step_response",
    "tune",
]
