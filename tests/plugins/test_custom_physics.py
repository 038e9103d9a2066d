"""Loading a user's class, running each edit, and sending it to a worker."""

import os
import pickle
import py_compile
import shutil
import subprocess
import sys

import numpy as np
import pytest

from covert_cli import Scenario
from covert_cli.errors import PhysicsError
from covert_cli.plugins import identify, load
from covert_cli.plugins.packing import pack, pack_physics, unpack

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
CONSTANTS = range(101, 126)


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
    digests = {identify(load(write(tmp_path)), Scenario()).digest}
    for name in FILES:
        py_compile.compile(str(tmp_path / name))
    for constant in CONSTANTS[::4]:
        edited = load(write(tmp_path, str(constant), str(2 * constant)))
        digests.add(identify(edited, Scenario()).digest)
        assert rate(edited) == sum(CONSTANTS) + constant
    assert len(digests) == len(CONSTANTS[::4]) + 1


def in_a_worker(*packed, cwd):
    """Each class's rate at 0, in a process that is handed nothing else."""
    code = (
        "import pickle, sys; from covert_cli.plugins.packing import unpack;"
        "[print(object.__new__(unpack(p)).rate(0)) for p in pickle.load(sys.stdin.buffer)]"
    )
    return list(map(float, python(code, input=pickle.dumps(packed), cwd=cwd).split()))


HELD_OBJECTS = {
    "np.load(HERE / 'data.npz')": "HELD['x'][0]",
    "np.vectorize(lambda x: 7, otypes=[float])": "HELD(sinr)",
    "np.frompyfunc(lambda x: 7, 1, 1)": "HELD(sinr)",
    "np.vectorize(lambda x: 7.0, cache=True)": "HELD(0)",
    "open(HERE / 'data.npz', 'rb', buffering=0)": "7 * HELD.readable()",
    "threading.Lock()": "7 + HELD.locked()",
}


def packed_class_holding(file, held, value):
    file.write_text(
        "import pathlib, threading, numpy as np\nfrom covert_cli import Physics\n"
        f"HERE = pathlib.Path(__file__).parent\nHELD = {held}\n"
        f"class Mine(Physics):\n def rate(self, sinr): return {value} + 0 * sinr"
    )
    physics = load(f"{file}:Mine")
    assert rate(physics) == 7  # so that what it holds has been used
    return pack_physics(physics, Scenario())


def test_a_worker_gets_whatever_the_class_holds_and_needs_no_file(tmp_path):
    physics = load(write(tmp_path / "model"))
    rate(physics)
    packed = [pack(physics)]
    np.savez(tmp_path / "data.npz", x=[7])
    for number, (held, value) in enumerate(HELD_OBJECTS.items()):
        packed.append(packed_class_holding(file := tmp_path / f"holder{number}.py", held, value))
        file.unlink()
    shutil.rmtree(tmp_path / "model")
    assert in_a_worker(*packed, cwd=tmp_path) == [sum(CONSTANTS), *[7] * len(HELD_OBJECTS)]


def test_a_class_sent_as_text_is_refused_if_it_gives_other_values_there(tmp_path):
    (tmp_path / "rate.txt").write_text("7")
    held = "threading.Lock(), float((HERE / 'rate.txt').read_text())"
    packed = packed_class_holding(tmp_path / "m.py", held, "HELD[1]")
    (tmp_path / "rate.txt").write_text("8")
    with pytest.raises(PhysicsError, match="other values"):
        unpack(packed)


def test_a_function_travels_too(tmp_path):
    write(tmp_path)
    helper = sys.modules[load(f"{tmp_path}/model.py:Mine").__module__].helper
    assert unpack(pack(helper))() == 107 + 108 + 109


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
