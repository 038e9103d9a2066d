"""The loader of a user's Python file, for `--physics` and `--method` alike.

The file is read once, when the command starts, together with the files beside it that it imports.
It is then imported from that text. So an edit during a sweep changes nothing, a stale .pyc file is
never used, and the text can be sent to a machine that has no copy of the files.
"""

import ast
import hashlib
import inspect
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from importlib import import_module, invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, module_from_spec, resolve_name
from pathlib import Path, PureWindowsPath
from types import CodeType, ModuleType
from typing import NamedTuple

from covert_cli.errors import CovertError
from covert_cli.plugins.libraries import is_library_file, is_reserved, package_of

_SPARE_NAME = "_covert_user_file"  # for a file that cannot be imported by its own name
_LONGEST_MESSAGE = 500  # characters of an exception's own text


class LoadError(CovertError):
    """A user's file cannot be read or run. The caller adds the flag that named it."""


class Source(NamedTuple):
    """One module as it was read. The paths are text, since another system may import it."""

    file: str
    text: bytes
    package_folder: str | None  # None unless the module is a package


@dataclass(frozen=True)
class UserFile:
    """A user's file and the neighbouring files that it imports."""

    module: str  # the dotted name under which the file itself is imported
    sources: dict[str, Source]  # by dotted name
    folders: tuple[str, ...]  # where its neighbours are found

    @classmethod
    def read(cls, path: Path) -> "UserFile":
        """Read the files, and run none of them. Raises `LoadError`."""
        if path.suffix == ".ipynb":
            raise LoadError(f"{path} is a notebook; save the code in a .py file")
        try:
            if path.is_dir():
                raise LoadError(f"{path} is a folder; name a Python file")
            if not path.is_file():
                raise LoadError(f"{path} is not a file that exists")
            return cls._with_neighbours(path.resolve())
        except (OSError, RuntimeError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise LoadError(f"{path} cannot be read ({cause})") from None

    @classmethod
    def _with_neighbours(cls, file: Path) -> "UserFile":
        # A file inside a package is imported as a part of it, so that relative imports work.
        root, packages = file.parent, list[str]()
        while (root / "__init__.py").is_file() and _is_package_name(root.name):
            packages.insert(0, root.name)
            root = root.parent
        module = ".".join([*packages, _module_name(file, in_package=bool(packages))])
        folders = list(dict.fromkeys([file.parent, root]))

        unread = _find_files(".".join(packages), [root]) | {module: file}
        sources: dict[str, Source] = {}
        while unread:
            name, path = unread.popitem()
            is_package = path.name == "__init__.py"
            text = path.read_bytes() if path.is_file() else b""  # a folder needs no __init__.py
            sources[name] = Source(str(path), text, str(path.parent) if is_package else None)
            for imported in _imported_names(text, name if is_package else name.rpartition(".")[0]):
                for other, other_path in _find_files(imported, folders).items():
                    is_own_package = package_of(other) == package_of(module)
                    if other not in sources and (is_own_package or not is_library_file(other_path)):
                        unread[other] = other_path
        return cls(module, sources, tuple(map(str, folders)))

    @property
    def name(self) -> str:
        """The file's name, without its folder."""
        return _file_name(self.sources[self.module].file)

    @property
    def digest(self) -> str:
        """A hash of the texts. It can show that code has changed, but never that it has not."""
        texts = sorted(source.text for source in self.sources.values())
        return hashlib.sha256(b"\0".join(texts)).hexdigest()

    def run(self, *, as_main: bool = False) -> ModuleType:
        """Import the file, in place of any that was run before. Raises `LoadError`.

        `as_main` is for a process that serves only this file, and makes it that process's script.
        """
        _FINDER.serve(self)
        try:
            with redirect_stdout(sys.stderr):  # standard output is for results
                if package := self.module.rpartition(".")[0]:
                    import_module(package)
                if self.module in sys.modules:  # its package has imported it
                    return sys.modules[self.module]
                source = self.sources[self.module]
                module = module_from_spec(_spec_of(self.module, source))
                sys.modules[self.module] = module
                if as_main:
                    _make_main(module, source.file)
                _TextLoader(self.module, source).exec_module(module)
                return module
        except SystemExit as error:
            hint = 'put a script\'s work under `if __name__ == "__main__":`'
            raise LoadError(f"{_user_line(error)}it exits as it loads; {hint}") from error
        except Exception as error:
            raise LoadError(describe_error(error)) from error


def describe_error(error: BaseException) -> str:
    """An exception from a user's code in one message, with the user's file and line."""
    if isinstance(error, SystemExit):
        cause = f"it called exit({'' if error.code is None else repr(error.code)})"
    else:
        described = traceback.TracebackException(type(error), error, None)
        described.__notes__ = []  # they would be printed last, in place of the error
        cause = list(described.format_exception_only())[-1].strip()
    if len(cause) > _LONGEST_MESSAGE:
        cause = cause[:_LONGEST_MESSAGE] + "…"
    return _user_line(error) + cause


def functions_in(module: ModuleType) -> list[str]:
    """The names of the functions that the module itself defines."""
    functions = (value for value in vars(module).values() if inspect.isfunction(value))
    return [function.__name__ for function in functions if function.__module__ == module.__name__]


def _user_line(error: BaseException) -> str:
    """The last line of the user's that the exception passed, as `mine.py, line 3: `, or nothing."""
    lines = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        lines.append((error.filename or "", error.lineno))
    our_package = Path(__file__).parents[1]
    for name, line in reversed(lines):
        file = Path(name)
        is_ours = file.is_relative_to(our_package)
        if line and file.suffix == ".py" and not is_ours and not is_library_file(file):
            return f"{_file_name(name)}, line {line}: "
    return ""


def _file_name(path: str) -> str:
    """The last part of a path that may come from Windows or from POSIX."""
    return PureWindowsPath(path).name


def _make_main(module: ModuleType, file: str) -> None:
    """Let the module stand for `__main__`, although its `__name__` stays another.

    A model that was pickled by running the file as a script then finds its classes. And a process
    that `multiprocessing` spawns finds the file's functions: it imports the main module again, by
    its name or, if it has none, from its file as `__mp_main__`.
    """
    if module.__name__ == _SPARE_NAME:
        module.__name__, module.__spec__ = "__mp_main__", None
    sys.modules["__main__"] = sys.modules["__mp_main__"] = module
    sys.argv = [file]
    sys.dont_write_bytecode = True


class _Finder:
    """Answers `import` with the texts of the user's file that was run last."""

    def __init__(self) -> None:
        self._sources: dict[str, Source] = {}
        self._added_folders: list[str] = []

    def serve(self, file: UserFile) -> None:
        """Forget the modules of the last file, and find those of this one from now on."""
        for name in (*self._sources, *file.sources):
            sys.modules.pop(name, None)
        self._sources = file.sources
        if self not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(PathFinder), self)

        # Compiled modules, and those imported by a computed name, are found on the disk. Their
        # folders come after the libraries, so that a random.py there hides nothing.
        sys.path[:] = [folder for folder in sys.path if folder not in self._added_folders]
        self._added_folders = [folder for folder in file.folders if folder not in sys.path]
        libraries = [n for n, folder in enumerate(sys.path) if is_library_file(Path(folder))]
        after_libraries = max(libraries, default=len(sys.path)) + 1
        sys.path[after_libraries:after_libraries] = self._added_folders
        invalidate_caches()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return _spec_of(name, self._sources[name]) if name in self._sources else None


_FINDER = _Finder()


class _TextLoader(SourceFileLoader):
    """Compiles the text that was read, whatever the file holds by now."""

    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.file)
        self._text = source.text

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self._text, self.path)


def _spec_of(name: str, source: Source) -> ModuleSpec:
    spec = ModuleSpec(name, _TextLoader(name, source), origin=source.file)
    spec.has_location = True  # so that the module gets its __file__
    if source.package_folder is not None:
        spec.submodule_search_locations = [source.package_folder]
    return spec


def _is_package_name(name: str) -> bool:
    return name.isidentifier() and not is_reserved(name)


def _module_name(file: Path, *, in_package: bool) -> str:
    """The file's own name, if importing that name would find this file. Hyphens do no harm."""
    name = file.stem
    if "." in name or name.startswith("__") or file.suffix != ".py":
        return _SPARE_NAME
    if in_package:
        return name
    if is_reserved(name):
        return _SPARE_NAME
    try:
        other = find_spec(name)
    except (ImportError, ValueError):
        return _SPARE_NAME
    is_taken = other and other.origin and Path(other.origin).resolve() != file
    return _SPARE_NAME if is_taken else name


def _find_files(module: str, folders: Sequence[Path]) -> dict[str, Path]:
    """The files of a module and of the packages above it, if it lies in one of the folders."""
    parts = module.split(".")
    if not module or is_reserved(parts[0]) or parts[0] == "__main__":
        return {}
    for folder in folders:
        packages = {}
        for depth in range(1, len(parts) + 1):
            packages[".".join(parts[:depth])] = folder.joinpath(*parts[:depth], "__init__.py")
        for file in (packages[module], folder.joinpath(*parts).with_suffix(".py")):
            with suppress(OSError):
                if file.is_file():
                    return packages | {module: file}
    return {}


def _imported_names(text: bytes, package: str) -> Iterator[str]:
    """Every name that a module of `package` may import as a module, inside its functions too."""
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError):  # running the file will report it
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import outside any package
                parent = resolve_name("." * node.level + (node.module or ""), package)
                yield parent
                yield from (f"{parent}.{alias.name}" for alias in node.names)
