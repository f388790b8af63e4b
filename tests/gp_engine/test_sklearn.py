import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from ratewise_gp.regression import stages
from ratewise_gp.regression.direct.search import search_directly
from ratewise_gp.sklearn import SymbolicRegressor


@parametrize_with_checks([SymbolicRegressor(generations=2, population=20)])
def test_scikit_learns_own_checks(estimator, check, monkeypatch):
    monkeypatch.setenv("SCIPY_ARRAY_API", "1")  # or one check skips itself
    # Evolution runs, but not the later stages before it, which would take most of the time.
    monkeypatch.setattr(stages, "search_directly", lambda contest, _: search_directly(contest, 0))
    monkeypatch.setattr(stages, "enter_curves", lambda *_: None)
    check(estimator)


@pytest.mark.parametrize(
    ("x", "y", "means"),
    [
        ([0, 1], [3, 7], [3, 7]),
        ([0, 1, 2], [1, 5, 2], [1, 5, 2]),
        ([0] * 5 + [1] * 5, [0, 0, 0, 0, 1, 0, 1, 1, 1, 1], [0.2, 0.8]),
    ],
)
def test_repeated_measurements_count(x, y, means):
    fitted = SymbolicRegressor(generations=0, random_state=0).fit(np.c_[x * 20], y * 20)
    assert fitted.predict(np.c_[sorted(set(x))]) == pytest.approx(means, abs=0.03)


def test_it_works_in_a_pipeline():
    x = np.random.default_rng(0).uniform(1, 5, (60, 2))
    pipeline = make_pipeline(StandardScaler(), SymbolicRegressor(generations=5, random_state=0))
    assert cross_val_score(pipeline, x, x[:, 0] * x[:, 1], cv=2) == pytest.approx(1)


def test_no_column_is_guessed_away_and_names_are_kept():
    frame = pd.DataFrame({"id": np.arange(1, 21), "y": np.random.default_rng(0).uniform(1, 2, 20)})
    fitted = SymbolicRegressor(random_state=0).fit(frame, frame.id / frame.y)
    assert fitted.formula_ == fitted.front_[-1].formula == str(fitted.model_.sympy()) == "id/y"
    assert fitted.predict(pd.DataFrame({"id": [100], "y": [8]})) == [12.5]


def test_a_constant_target_is_predicted():
    assert SymbolicRegressor().fit(np.eye(5), [0.1] * 5).predict(np.ones((1, 5))) == [0.1]
