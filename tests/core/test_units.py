from contextlib import suppress
from math import isfinite

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uspt_gui.core.units import read_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("5 ms", "s", 0.005),
        ("5ms", "s", 0.005),
        ("7.48 msec", "s", 0.00748),
        ("500 µs", "s", 0.0005),
        ("1e-2s", "s", 0.01),
        ("2 min", "s", 120),
        ("0.16 µm", "nm", 160),
        ("0.16\N{GREEK SMALL LETTER MU}m", "nm", 160),
        (".107um", "nm", 107),
        ("160\N{NO-BREAK SPACE}nm", "nm", 160),
        ("3 um2/s", "µm²/s", 3),
        ("3e-8 cm^2/s", "µm²/s", 3),
        ("3000 nm²/ms", "µm²/s", 3),
        ("10 %", "%", 10),
    ],
)
def test_a_typed_unit_is_converted_exactly(text, unit, value):
    assert read_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("5 nm", "s"),
        ("5 m", "s"),
        ("5 ms", "nm"),
        ("ms", "s"),
        ("5 s", ""),
        ("1 000", "nm"),
        ("1e308 m", "nm"),
    ],
)
def test_a_unit_of_another_kind_is_refused(text, unit):
    with pytest.raises(ValueError):
        read_quantity(text, unit)


@given(st.text("0123456789.e-+ msnuµ²/"), st.sampled_from(["s", "nm", "µm²/s", ""]))
def test_any_text_gives_a_finite_number_or_is_refused(text, unit):
    with suppress(ValueError):
        assert isfinite(read_quantity(text, unit))
