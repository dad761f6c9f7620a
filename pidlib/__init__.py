"""PID tuning with exact dead time: the library behind the book."""

from pidlib.analysis.margins import Margins, margins
from pidlib.analysis.stability import is_stable
from pidlib.errors import PidlibError, TuningError
from pidlib.identification.fits import fit_fopdt, fit_sopdt
from pidlib.identification.reader import read_record
from pidlib.identification.record import Record
from pidlib.models.matrix import ProcessMatrix
from pidlib.models.pid import PID
from pidlib.models.process import Process, fopdt, lags
from pidlib.presentation.comparison import compare_rules
from pidlib.simulation.linear import simulate, step_response
from pidlib.simulation.metrics import Metrics
from pidlib.simulation.nonlinear import NonlinearPlant
from pidlib.simulation.response import Response
from pidlib.simulation.sampled import simulate_sampled
from pidlib.simulation.signals import Step
from pidlib.tuning.front_door import tune
from pidlib.tuning.multiloop import tune_multiloop

__all__ = [
    "PID",
    "Margins",
    "Metrics",
    "NonlinearPlant",
    "PidlibError",
    "Process",
    "ProcessMatrix",
    "Record",
    "Response",
    "Step",
    "TuningError",
    "compare_rules",
    "fit_fopdt",
    "fit_sopdt",
    "fopdt",
    "is_stable",
    "lags",
    "margins",
    "read_record",
    "simulate",
    "simulate_sampled",
    "step_response",
    "tune",
    "tune_multiloop",
]
