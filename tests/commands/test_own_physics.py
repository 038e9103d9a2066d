"""Loading a user's class, telling its versions apart, and sending it to a worker."""

import os
import py_compile
import subprocess
import sys

import pytest

from covert_cli.errors import PhysicsError
from covert_cli.own_physics import identify, load
from covert_cli.own_physics.parcel import pack

# Each number of three digits is one place where a model can be edited. Their sum is the "rate".
FILES = {
    "model.py": """
import dataclasses, enum, functools, logging
import numpy as np
from scipy.interpolate import interp1d
from scipy.special import exp1
from covert_cli import Physics
import sibling, package.inner
from sibling import Base, IMPORTED

CONSTANT, TABLE, NAMES = 101, np.array([0.0, 102]), {"a", "b", "c", 103}
CURVE, LOG = interp1d([0, 1], [104, 0]), logging.getLogger(__name__)

class Kind(enum.Enum):
    ONE = 105

@dataclasses.dataclass(frozen=True)
class Settings:
    level: float = 0

SETTINGS = Settings(106)

def helper(default=107, *, keyword=108):
    return default + keyword + sum(109 for _ in "x")

def closure(held):
    return lambda: held

@functools.lru_cache
def remembered(depth):
    return remembered(depth - 1) if depth else 110

@np.errstate(all="ignore")
def decorated():
    return 111

@np.vectorize
def vectorised(x):
    return 112

CLOSED, PARTIAL = closure(113), functools.partial(max, 114)

class Mine(Base):
    attribute = 115

    @property
    def held(self):
        return 116

    @functools.cached_property
    def once(self):
        return 117

    @staticmethod
    def static():
        return 118

    def rate(self, sinr):
        from late import LATE
        LOG.debug(exp1(1.0))
        return (
            CONSTANT + TABLE[1] + sum(NAMES - set("abc")) + CURVE(0) + Kind.ONE.value
            + SETTINGS.level + helper() + remembered(2) + decorated() + vectorised(0) + CLOSED()
            + PARTIAL(0) + self.attribute + self.held + self.once + self.static() + 119
            + super().rate(sinr) + IMPORTED + sibling.function() + package.inner.deep() + LATE
        )
""",
    "sibling.py": """
from covert_cli import Physics
IMPORTED = 120
def function():
    return 121
class Base(Physics):
    def rate(self, sinr):
        return 122
""",
    "package/__init__.py": "OUTER = 123",
    "package/inner.py": "import package\ndef deep():\n    return package.OUTER + 124",
    "late.py": "LATE = 125",
}
PLACES = range(101, 126)


def write(folder, old="", new=""):
    """The model's files, always with the same time, so that a .pyc would pass for fresh."""
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text.replace(old, new))
        os.utime(folder / name, (1e9, 1e9))
    return f"{folder / 'model.py'}:Mine"


def rate(physics):
    return object.__new__(physics).rate(0)


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode().strip()


def test_every_edit_is_run_and_changes_the_digest(tmp_path):
    digests = {identify(load(write(tmp_path))).digest}
    for name in FILES:
        py_compile.compile(str(tmp_path / name))
    for place in PLACES:
        edited = load(write(tmp_path, str(place), str(place + 500)))
        digests.add(identify(edited).digest)
        assert rate(edited) == sum(PLACES) + 500
    assert None not in digests
    assert len(digests) == len(PLACES) + 1


def test_the_digest_ignores_the_process_the_folder_comments_and_use(tmp_path):
    physics = load(write(tmp_path / "here"))
    first = identify(physics)
    assert first.name == "Mine"
    rate(physics), pack(physics)
    assert identify(physics) == first
    write(tmp_path / "there", "\nclass ", "\n\n# A remark.\nclass ")
    code = "import model, covert_cli.own_physics as own; print(own.identify(model.Mine).digest)"
    options = {"cwd": tmp_path / "there", "env": os.environ | {"PYTHONHASHSEED": "7"}}
    assert python(code, **options) == first.digest


def test_the_objects_of_libraries_hash_alike_in_every_process(tmp_path):
    (tmp_path / "usual.py").write_text(
        """
import collections, fractions, math, pathlib, re, types, typing
import numpy as np, pandas as pd
from numpy.polynomial import Polynomial
from scipy import stats
from scipy.integrate import quad
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.stats import norm
from covert_cli import Physics, load_scenario
class Pair(typing.NamedTuple):
    a: float
HELD = [
    stats, norm, norm.isf, stats.gamma(3), quad, math.erf, np.float32(2), np.sum, np.r_, Pair(1),
    np.random.default_rng(1), CubicSpline([0, 1], [0, 1]), PchipInterpolator([0, 1], [0, 1]),
    Polynomial([1, 2]), pd.DataFrame({"deg": [0.0, 9], "name": ["a", "b"]}), re.compile("a"),
    fractions.Fraction(1, 3), pathlib.Path("a"), types.SimpleNamespace(a=1), range(3),
    collections.defaultdict(float, a=1), load_scenario(None),
]
class Mine(Physics):
    def rate(self, sinr):
        return len(HELD)
"""
    )
    code = "import usual, covert_cli.own_physics as own; print(own.identify(usual.Mine).digest)"
    assert python(code, cwd=tmp_path) == identify(load(f"{tmp_path}/usual.py:Mine")).digest


def test_a_worker_needs_none_of_the_files(tmp_path):
    code = (
        "import sys; from covert_cli.own_physics.parcel import unpack;"
        "print(object.__new__(unpack(sys.stdin.buffer.read())).rate(0))"
    )
    parcel = pack(load(write(tmp_path / "model")))
    assert float(python(code, input=parcel, cwd=tmp_path)) == sum(PLACES)


def cell(text, names=None):
    """The class that a notebook's cell defines."""
    names = {"__name__": "__main__"} if names is None else names
    exec("import os\nimport numpy as np\nfrom covert_cli import Physics\n" + text, names)
    return names["Mine"]


def test_a_notebook_may_redefine_the_class_or_what_it_uses():
    text = "GAP = 4\nclass Mine(Physics):\n def rate(self, sinr): return np.log2(1 + sinr / GAP)"
    first = identify(cell(text, names := {"__name__": "__main__"}))
    assert first.digest and identify(cell("\n\n" + text)) == first
    names["GAP"] = 5
    others = [identify(names["Mine"]), identify(cell(text.replace("log2", "log10")))]
    names["Mine"].rate = lambda self, sinr: sinr
    assert len({first, *others, identify(names["Mine"])}) == 4


@pytest.mark.parametrize(
    "value",
    ["np.loadtxt('gap.txt')", "float(open('gap').read())", "os.environ['GAP']", "next(STREAM)"],
)
def test_what_comes_from_outside_the_code_has_no_digest(value):
    text = f"STREAM = (x for x in [1])\nclass Mine(Physics):\n def rate(self, sinr): return {value}"
    assert identify(cell(text)).digest is None


def test_a_file_in_a_package_or_with_a_taken_name(tmp_path):
    write(tmp_path)
    (tmp_path / "package" / "signal.py").write_text(
        "import signal\nfrom covert_cli import Physics\nfrom .inner import deep\n"
        "class Mine(Physics):\n def rate(self, sinr): return deep() + signal.SIGINT"
    )
    assert rate(load(f"{tmp_path}/package/signal.py:Mine")) == 123 + 124 + 2


@pytest.mark.parametrize(
    ("text", "spec", "said"),
    [
        ("", "absent.py:Mine", "absent.py is not a file"),
        ("", ".:Mine", "is a folder"),
        ("", "m.py", "name the class too, as in m.py:"),
        ("", "Mine", "write FILE.py:CLASS"),
        ("", "", "write FILE.py:CLASS"),
        ("class Gap(Physics): pass", "m.py:Mine", "m.py has no class Mine; it has Gap"),
        ("class Mine(Physics) pass", "m.py:Mine", "m.py, line 2: SyntaxError"),
        ("\nimport absent_module", "m.py:Mine", "m.py, line 3: ModuleNotFoundError"),
        ("raise SystemExit(0)", "m.py:Mine", "m.py, line 2: it exits"),
        ("class Mine: pass", "m.py:Mine", "Mine in m.py is not a subclass of Physics"),
        ("def Mine(): pass", "m.py:Mine", "not a subclass of Physics"),
        ("\0", "m.py:Mine", "null bytes"),
    ],
)
def test_refusals(tmp_path, monkeypatch, text, spec, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.py").write_text("from covert_cli import Physics\n" + text)
    with pytest.raises(PhysicsError, match=said) as refusal:
        load(spec)
    assert "\n" not in str(refusal.value)
