"""Estimates against published benchmarks."""

import numpy as np
import pandas as pd
import pytest

from tests.support import public_data
from tests.volatility.likelihood.helpers import Fitted, build


def column(file, name):
    return pd.read_csv(public_data(file))[name].to_numpy()


def test_garch_matches_fiorentini_calzolari_and_panattoni():
    fitted = Fitted(build("garch"), column("dmbp.csv", "rate"))
    assert fitted.vector == pytest.approx([-0.00619041, 0.0107613, 0.153134, 0.805974], rel=2e-5)
    hessian = [0.00846212, 0.00285271, 0.0265228, 0.0335527]
    assert list(fitted.errors.values()) == pytest.approx(hessian, rel=1e-4)
    robust = [0.00918935, 0.00649319, 0.0535317, 0.0724614]
    assert list(fitted.robust.values()) == pytest.approx(robust, rel=1e-4)


def test_egarch_matches_the_dem_gbp_benchmark():
    fitted = Fitted(build("egarch"), column("dmbp.csv", "rate"))
    assert fitted.vector == pytest.approx(
        [-0.011679, -0.126339, 0.333056, -0.038458, 0.912654], abs=6e-4
    )


def test_aparch_matches_laurent():
    fitted = Fitted(build("aparch"), column("nikkei_giot_laurent.csv", "value"))
    published = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403]
    assert fitted.vector == pytest.approx(published, rel=7e-3)


def test_sv_matches_harvey_ruiz_and_shephard():
    fitted = Fitted(build("sv"), np.diff(np.log(column("hrs_xrates_levels.csv", "USXUK"))))
    assert fitted.values["persistence"] == pytest.approx(0.9912, abs=5e-5)
    assert fitted.values["shock_variance"] == pytest.approx(0.00696, abs=5e-6)
    assert fitted.values["intercept"] == pytest.approx(-0.0878, abs=5e-5)
