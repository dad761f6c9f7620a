import numpy as np
import pytest

import pidlib as pl
from pidlib.identification.reduction import (
    reduce_to_fopdt,
    reduce_to_one_pole,
    reduce_to_sopdt,
    split_fast_lag,
)

INVERSE = pl.Process([-1, 1], [1, 3, 3, 1])


def in_other_units(process, gain, time):
    num, den = (np.array(p) * time ** np.arange(len(p))[::-1] for p in (process.num, process.den))
    return pl.Process(gain * num, den, time * process.delay)


def test_he_example_3_model():
    model = reduce_to_fopdt(INVERSE)
    assert (model.gain, model.tau, model.delay) == pytest.approx((1, 1.61, 2.25), abs=0.01)


def test_he_example_4_model():
    model = reduce_to_sopdt(pl.Process([-1, 1], [1, 4, 5, 2]))
    assert sorted(model.poles.real) == pytest.approx([-2, -1])
    assert (model.gain, model.delay) == pytest.approx((0.5, 1.64), abs=0.011)


def test_a_model_keeps_its_own_parameters():
    assert reduce_to_fopdt(pl.Process([-6], [8, 2], 3)) == pl.fopdt(-3, 4, 3)
    assert reduce_to_fopdt(pl.Process([2], [1], 3)) == pl.fopdt(2, 0, 3)
    for own in (pl.Process([1], [1, 0.2, 1], 1), pl.Process([1], [2, 1, 0]), pl.fopdt(1, 2, 3)):
        assert reduce_to_sopdt(own) == own
    for own in (pl.Process([1], [1, 0], 1), pl.Process([1], [1, -0.1], 1)):
        assert reduce_to_one_pole(own) == own
        assert split_fast_lag(own) == (own, 0)


def test_the_fit_sees_through_a_cancelled_factor():
    padding = pl.Process([3, 1], [3, 1])
    model = reduce_to_fopdt(pl.fopdt(2, 5, 1) * padding)
    assert (model.gain, model.tau, model.delay) == pytest.approx((2, 5, 1))
    slow, fast = split_fast_lag(pl.lags(5, 2, delay=1) * padding)
    assert (*slow.den, slow.delay, fast) == pytest.approx((5, 1, 1, 2))
    slow, fast = split_fast_lag(pl.Process([3], [2, 1, 0], 1) * padding)
    assert (*slow.num, *slow.den, slow.delay, fast) == pytest.approx((3, 1, 0, 1, 2))


@pytest.mark.parametrize("reduce", [reduce_to_fopdt, reduce_to_sopdt])
@pytest.mark.parametrize("process", [INVERSE, pl.lags(*[1] * 8), pl.lags(1, 0.1)])
@pytest.mark.parametrize(("gain", "time"), [(-1e-6, 1e5), (1e6, 1e-5)])
def test_units_do_not_matter(reduce, process, gain, time):
    expected = in_other_units(reduce(process), gain, time)
    model = reduce(in_other_units(process, gain, time))
    s = 1j * np.array([0, 0.3, 1, 3]) / time
    assert model(s) == pytest.approx(expected(s), rel=1e-6)


def test_a_chain_of_lags_gets_real_lags_that_beat_one_lag():
    process, s = pl.lags(*[1] * 6), 1j * np.linspace(0, np.tan(np.pi / 6), 30)
    one, two = (abs(f(process)(s) - process(s)).max() for f in (reduce_to_fopdt, reduce_to_sopdt))
    assert two < one < 0.15
    slow, fast = split_fast_lag(process)
    assert slow.den[0] == pytest.approx(fast, rel=1e-6)


@pytest.mark.parametrize(
    ("reduce", "process", "reason"),
    [
        (reduce_to_fopdt, pl.Process([1], [1, 0], 1), "integrates"),
        (reduce_to_fopdt, pl.Process([1], [1, -1]), "must be stable"),
        (reduce_to_sopdt, pl.Process([1], [1, 0, 0]), "one integrator"),
        (reduce_to_one_pole, pl.Process([1, 0], [1, 2, 1]), "no static gain"),
        (reduce_to_one_pole, pl.Process([0], [1, 1]), "no static gain"),
        (split_fast_lag, pl.Process([1], [1, 0.2, 1], 1), "oscillates"),
    ],
)
def test_refusals_give_the_reason(reduce, process, reason):
    with pytest.raises(pl.TuningError, match=reason):
        reduce(process)
