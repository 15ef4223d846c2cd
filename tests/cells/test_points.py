"""A point process has the values that it was given, whatever was made before it."""

from hypothesis import example, given
from hypothesis import strategies as st

from dendmem.cells.points import point
from dendmem.mechanisms import hoc

NAMES = ("gmax", "tau", "e", "arrived")  # the last is no parameter, so a MechanismStandard leaves it out
VALUES = st.dictionaries(st.sampled_from(NAMES), st.sampled_from([1.0, 3.0]))


@given(st.lists(st.tuples(VALUES, st.integers(1, 4)), max_size=5))
@example([({"gmax": 1.0, "arrived": 3.0}, 3)])
@example([({"gmax": 1.0, "tau": 3.0}, 3), ({"e": 3.0}, 3), ({"gmax": 1.0, "tau": 3.0}, 1)])
def test_repeated_and_changing_values_are_set_and_the_rest_keep_their_defaults(series):
    section = hoc().Section()
    plain = hoc().DmUngatedBackground(section(0.5))
    defaults = {name: getattr(plain, name) for name in NAMES}
    for values, times in series:
        for _ in range(times):
            process = point("DmUngatedBackground", section(0.5), **values)
            assert {name: getattr(process, name) for name in NAMES} == defaults | values
            process.tau = 99  # which must not reach the next
