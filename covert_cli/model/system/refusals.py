"""The words for a mistake in a user's `System`: the method, the cause, the input and the line."""

import inspect
import linecache
import sysconfig
import traceback
from pathlib import Path

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.system.definition import Slot, System, broadcast_slot

_LIBRARIES = (
    str(Path(__file__).parents[2]),
    sysconfig.get_path("stdlib"),
    sysconfig.get_path("purelib"),
)
_LONGEST_QUOTE = 200  # characters of an exception's own message
_MOST_LISTED = 3  # entries of a list of positions, in the description of an input

ELEMENTWISE = (
    "The arrays hold many slots at once, so reduce only over your own last axis (axis=-1), and "
    "take a coordinate as position[..., 0]"
)
_ONE_VALUE = (
    "The arrays hold many slots at once, so use NumPy's functions in place of math's, np.where in "
    "place of if, and np.maximum in place of max"
)
# Advice, by a piece of the exception's message.
_ADVICE = {
    "truth value of an array": _ONE_VALUE,
    "converted to Python scalars": _ONE_VALUE,
    "with a sequence": _ONE_VALUE,
    "broadcast": ELEMENTWISE + ". To add an axis of antennas, write value[..., None]",
    "values to unpack": ELEMENTWISE,
    "out of bounds": ELEMENTWISE,
    "not aligned": ELEMENTWISE,
    "object is not callable": "If that is the method itself, write it with def",
    "read-only": "Do not change x in place: write a = a * b, not a *= b",
}


def refusal(system: System, method: str, cause: str, line: str = "") -> PhysicsError:
    """The error for one mistake. Without a `line`, it points to the method's last `return`."""
    line = line or _return_line(system, method)
    return PhysicsError(
        f"{type(system).__name__}.{method} {cause}" + (f"\n  {line}" if line else "")
    )


def refusal_of_exception(
    system: System, method: str, error: BaseException, x: Slot | None
) -> PhysicsError:
    """The error for an exception that the user's method raised."""
    message = " ".join(str(error).split())[:_LONGEST_QUOTE]
    cause = f"raises {type(error).__name__} ({message})"
    if x is not None:
        cause += f" where x.power_w has the shape {x.power_w.shape} and x.source {x.source.shape}"
    advice = next((words for piece, words in _ADVICE.items() if piece in message), "")
    if x is not None and "list index" in message:
        lists = ("users", "jammers", "uavs", "eavesdroppers")
        counts = ", ".join(f"{name}: {len(getattr(x, name))}" for name in lists)
        advice = f"Lists count from 0, and the scenario has {counts}"
    return refusal(system, method, f"{cause}. {advice}" if advice else cause, raising_line(error))


def raising_line(error: BaseException) -> str:
    """The last line of the user's own code in the exception's traceback."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(_LIBRARIES):
            return _quoted(frame.filename, frame.lineno or 0)
    return ""


def one_input(
    x: Slot, warden: Floats | None, shape: tuple[int, ...], index: int
) -> tuple[Slot, Floats | None]:
    """One entry of the inputs, by its flat index in `shape`, as arrays with one leading axis."""
    entry = np.unravel_index(index, shape)

    values: dict[str, object] = {}
    for name, value in vars(broadcast_slot(x, shape)).items():
        if isinstance(value, list):
            values[name] = [np.asarray(each[entry])[None] for each in value]
        else:
            values[name] = np.asarray(value[entry])[None]
    if warden is not None:
        warden = np.broadcast_to(warden, (*shape, 3))[entry][None]
    return Slot(**values), warden


def described(x: Slot, warden: Floats | None) -> str:
    """An input from `one_input`, in words. The users' and eavesdroppers' positions are left out."""
    words = [] if warden is None else [f"warden={_numbers(warden)}"]
    for name, value in vars(x).items():
        if not isinstance(value, list):
            words.append(f"x.{name}={_numbers(value)}")
        elif name not in ("users", "eavesdroppers"):
            listed = enumerate(value[:_MOST_LISTED])
            words += [f"x.{name}[{number}]={_numbers(each)}" for number, each in listed]
    return ", ".join(words)


def _numbers(array: Floats) -> str:
    text = ", ".join(f"{value:.6g}" for value in array.ravel())
    return f"({text})" if array.size > 1 else text


def _return_line(system: System, method: str) -> str:
    function = inspect.unwrap(getattr(type(system), method))
    code = getattr(function, "__code__", None)
    if code is None or code.co_filename.startswith(_LIBRARIES[0]):
        return ""
    numbers = sorted({number for _, _, number in code.co_lines() if number})
    returns = [
        n for n in numbers if linecache.getline(code.co_filename, n).lstrip().startswith("return")
    ]
    return _quoted(code.co_filename, returns[-1] if returns else code.co_firstlineno)


def _quoted(filename: str, number: int) -> str:
    source = linecache.getline(filename, number).strip()
    return f"{Path(filename).name}, line {number}" + (f": {source}" if source else "")
