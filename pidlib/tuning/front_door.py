"""`tune`: any rule by its name, with the resulting loop checked."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from pidlib import checks
from pidlib.analysis.stability import is_stable
from pidlib.errors import PidlibError, TuningError
from pidlib.models.matrix import ProcessMatrix
from pidlib.models.pid import PID, WrongSignPID
from pidlib.models.process import Process, as_process
from pidlib.tuning import amigo, classical, gain_phase_margin, lqr, magnitude_optimum, optimal, simc
from pidlib.tuning.kinds import KINDS

Rule = Callable[..., PID]
Settings = TypeVar("Settings", PID, list[PID])

RULES: dict[str, Rule] = {
    "magnitude-optimum": magnitude_optimum.design,
    "ziegler-nichols": classical.ziegler_nichols,
    "cohen-coon": classical.cohen_coon,
    "chr": classical.chien_hrones_reswick,
    "lqr": lqr.design,
    "gain-phase-margin": gain_phase_margin.design,
    "simc": simc.design,
    "amigo": amigo.design,
    "optimal": optimal.design,
}


def tune(process: Process, rule: str, kind: str = "pi", **options: Any) -> PID:
    """Tune a controller by a named rule, and check that the loop is stable.

    Parameters
    ----------
    process : Process
    rule : str
        "magnitude-optimum", "ziegler-nichols", "cohen-coon" or "chr".
    kind : {"pi", "pid"}
    **options
        The rule's own keywords.

    Raises
    ------
    TuningError
        If the rule does not apply to the process, or its loop is unstable.

    Examples
    --------
    >>> tune(Process([1], [1, 3, 3, 1]), "magnitude-optimum", kind="pid")
    PID(kc=2.3125, ti=2.46667, td=0.648649)
    """
    design = pick(RULES, rule, kind, options)
    return checked(as_process(process), rule, design(process, kind, **options))


def pick(
    rules: Mapping[str, Callable[..., Settings]], rule: str, kind: str, options: Mapping[str, Any]
) -> Callable[..., Settings]:
    """Look up a rule, and refuse a kind or an option that it does not know."""
    design = rules[checks.choice("rule", rule, rules)]
    checks.choice("kind", kind, KINDS)
    known = list(inspect.signature(design).parameters)[2:]
    for name in options:
        if name not in known:
            raise PidlibError(
                f"{rule!r} has no option {name!r}; it takes {', '.join(known) or 'none'}."
            )
    return design


def checked(process: Process | ProcessMatrix, rule: str, settings: Settings) -> Settings:
    """Hand over settings only if they are a proper PID and the loop is stable."""
    each: Sequence[PID] = settings if isinstance(settings, list) else [settings]
    if any(isinstance(controller, WrongSignPID) for controller in each):
        raise TuningError(
            f"{rule!r} gives a negative time on this process: {settings}. Try another rule."
        )
    if not is_stable(process, settings):
        raise TuningError(f"{rule!r} gives {settings}, and the loop is unstable. Try another rule.")
    return settings
