"""What the headings of a table of spikes mean, as people and other programs write them."""

import re
from collections.abc import Sequence
from typing import Literal, get_args

from dendmem.errors import InputError
from dendmem.units import ms_per

Role = Literal["trial", "cell", "time", "population"]

_NUMBER = r"s?(ids?|no|nr|num|number|index|idx)?"
_TIME = re.compile(r"(?:spike)?(?:timestamps?|times?|ts?)(?:in)?(?P<unit>ms|msec|sec|seconds|)")
_OTHER_ROLES: dict[Role, str] = {
    "trial": rf"trial{_NUMBER}",
    "cell": rf"(cell|neuron|unit|node|sender|cluster|gid){_NUMBER}",
    "population": r"(population|pop)(name)?",
}
_REPEATS = rf"(sweep|repeat|repetition|rep){_NUMBER}"  # the trials, if no column is called so
_LABELS = ("cue_deg", "distractor_deg", "previous_deg", "condition")
_GROUPS = (
    r"session|day|date|block|run|epoch|episode|seed|file|recording|experiment|animal|subject|mouse|rat|monkey|"
    r"channel|chan|ch|electrode|tetrode|probe|shank|area|region|layer|(cell|neuron)?type|group|condition|stimulus"
)


def plain(heading: object) -> str:
    """A heading in lower case, without spaces, brackets or other marks."""
    return re.sub(r"[\W_]+", "", str(heading).casefold())


def role_of(heading: object) -> Role | None:
    """What a column holds, judged by its heading alone."""
    if _time_unit(heading) is not None:
        return "time"
    return next((role for role, form in _OTHER_ROLES.items() if re.fullmatch(form, plain(heading))), None)


def label_name(heading: str) -> str:
    """A label's name: its heading, or the name under which the analyses look for it, as for `Cue (deg)`."""
    return next((name for name in _LABELS if plain(name) == plain(heading.replace("°", "deg"))), heading)


def is_header(headings: Sequence[object]) -> bool:
    """Whether these are the headings of a table of spikes."""
    return {"cell", "time"} <= set(map(role_of, headings))


def holds_numbers(heading: str) -> bool:
    """Tell whether a column can hold only numbers. A column without a heading numbers the rows."""
    is_repeat = bool(re.fullmatch(_REPEATS, plain(heading)))
    return not heading or is_repeat or role_of(heading) in ("trial", "cell", "time")


def times_with_units(headings: Sequence[str]) -> list[str]:
    """List the headings of times that state their unit, with `time_ms` first."""
    return sorted(filter(_time_unit, headings), key=lambda heading: plain(heading) != "timems")


def names_a_group(heading: object) -> bool:
    """Whether cells or trials may be numbered afresh for each value of this column, such as a session."""
    forms = rf"({_GROUPS})(name|{_NUMBER})|{_REPEATS}|trial.*|cue(deg)?"
    return role_of(heading) in ("cell", "population") or bool(re.fullmatch(forms, plain(heading)))


def columns_by_role(headings: Sequence[str], place: str) -> dict[Role, str]:
    """Find the heading for each role that a table has. Among several, the manual's name is preferred."""
    roles: dict[Role, str] = {}
    for role in get_args(Role):
        found = [heading for heading in headings if role_of(heading) == role]
        if role == "trial" and not found:
            found = [heading for heading in headings if re.fullmatch(_REPEATS, plain(heading))]
        if role == "time":
            found = [heading for heading in found if heading in times_with_units(found)[:1]] or found
        else:
            found = [heading for heading in found if plain(heading) == role] or found
        if len(found) > 1:
            raise InputError(
                f"{place} has two columns for the {role}, {found[0]!r} and {found[1]!r}. Rename one."
            )
        roles |= {role: found[0]} if found else {}
    return roles


def time_unit_of(time: str, cell: str) -> str:
    """The unit that the headings of the times and the cells give or imply; empty if they do not."""
    is_sonata = (plain(time), plain(cell)) == ("timestamps", "nodeids")
    is_nest = (plain(time), plain(cell)) == ("times", "senders")
    return _time_unit(time) or ("ms" if is_sonata or is_nest else "")


def _time_unit(heading: object) -> str | None:
    """Read the unit from a heading of times: "s" for `time_s`, "" for `times`, None for other headings."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|S$|MS$)", " ", str(heading)).casefold())
    if len(words) > 1 and ms_per(words[-1]):
        bare = _TIME.fullmatch("".join(words[:-1]))
        return words[-1] if bare and not bare["unit"] else None
    match = _TIME.fullmatch("".join(words))
    return match["unit"] if match else None
