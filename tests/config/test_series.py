import pytest

from nok.config.series import parse_series
from nok.config.values import Integer, Real
from nok.errors import InputError


@pytest.mark.parametrize(
    ("raw", "values"),
    [
        ("5", (5,)),
        (["2", "1", "2.0"], (2, 1)),
        ({"start": 0, "stop": 0.4, "step": 0.1}, (0, 0.1, 0.2, 0.3, 0.4)),
        ({"start": 0, "stop": 1, "step": 0.4}, (0, 0.4, 0.8)),
        ({"start": 1, "stop": 0, "step": -0.5}, (1, 0.5, 0)),
        ({"start": 0, "stop": 0.9, "count": 4}, (0, 0.3, 0.6, 0.9)),
        ({"start": 3, "stop": 9, "count": 1}, (3,)),
        (
            {"start": "1e-2", "stop": 1000, "count": 6, "scale": "LOG"},
            (0.01, 0.1, 1, 10, 100, 1000),
        ),
        ({"start": 1, "stop": 0.125, "step": 0.5, "log": "true"}, (1, 0.5, 0.25, 0.125)),
        ([0, {"start": 2, "stop": 3, "step": 1}], (0, 2, 3)),
    ],
)
def test_values_are_exactly_those_one_would_type(raw, values):
    assert parse_series(raw, Real()) == values


def test_a_log_range_of_whole_numbers_is_rounded():
    assert parse_series({"start": 10, "stop": 100, "count": 3, "log": True}, Integer()) == (
        10,
        32,
        100,
    )


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ([], "empty"),
        ([[1, 2]], "single value"),
        ({"start": 0, "stop": 1}, "either step or count"),
        ({"start": 0, "stop": 1, "step": 1, "count": 2}, "either step or count"),
        ({"start": 0, "stop": 1, "stepp": 1}, 'did you mean "step"'),
        ({"start": 0, "stop": 1, "step": 0}, "never leads"),
        ({"start": 0, "stop": 1, "step": -1}, "never leads"),
        ({"start": 0, "stop": 1, "step": 1e-300}, "limit"),
        ({"start": 0, "stop": 1, "count": 3, "scale": "log"}, "above 0"),
    ],
)
def test_refusals(raw, message):
    with pytest.raises(InputError, match=message):
        parse_series(raw, Real())
