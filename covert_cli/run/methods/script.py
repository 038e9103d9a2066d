"""A method's file with the files beside it that it imports, as they were when the command began.

They travel as text. So a cluster needs no copy, and an edit during a sweep does not change it.
"""

import ast
import hashlib
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

_UNNAMED = "_covert_method"  # for a file whose own name is no module's, or is another's


@dataclass(frozen=True)
class Script:
    """`modules` gives each one's file and source. A folder without one has an empty `__init__`."""

    main: str
    modules: dict[str, tuple[str, bytes]]
    folders: tuple[str, ...]

    @classmethod
    def read(cls, file: Path) -> "Script":
        root, words = file.parent, [file.stem if _is_free(file) else _UNNAMED]
        while (root / "__init__.py").is_file() and root.name.isidentifier():  # relative imports
            root, words = root.parent, [root.name, *words]
        main, folders = ".".join(words), list(dict.fromkeys([file.parent, root]))
        files = _files(".".join(words[:-1]), [root]) | {main: file}
        modules: dict[str, tuple[str, bytes]] = {}
        while files:
            name, path = files.popitem()
            modules[name] = str(path), path.read_bytes() if path.is_file() else b""
            package = name if path.name == "__init__.py" else name.rpartition(".")[0]
            for imported in _imports(modules[name][1], package):
                files |= {n: p for n, p in _files(imported, folders).items() if n not in modules}
        return cls(main, modules, tuple(map(str, folders)))

    @property
    def file(self) -> str:
        return self.modules[self.main][0]

    @property
    def digest(self) -> str:
        """It shows that the code has changed, and never that a result is current."""
        sources = sorted(source for _, source in self.modules.values())
        return hashlib.sha256(b"\0".join(sources)).hexdigest()

    def run(self) -> ModuleType:
        """Import the file, in a process that is the method's own."""
        sys.meta_path.insert(sys.meta_path.index(PathFinder), self)
        sys.path += self.folders  # for what is compiled, or imported by a name that is computed
        sys.argv, sys.dont_write_bytecode = [self.file], True
        return import_module(self.main)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        file, source = self.modules[name]
        return spec_from_file_location(name, file, loader=_FromText(name, file, source))


class _FromText(SourceFileLoader):
    def __init__(self, name: str, file: str, source: bytes) -> None:
        super().__init__(name, file)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self._source, self.path)


def _is_free(file: Path) -> bool:
    """Whether the file may be imported by its own name, as `pickle` and `multiprocessing` need."""
    if not file.stem.isidentifier() or _is_reserved(file.stem):
        return False
    with suppress(ImportError, ValueError):
        other = find_spec(file.stem)
        return other is None or other.origin is None or Path(other.origin).resolve() == file
    return False


def _is_reserved(name: str) -> bool:
    return name in sys.stdlib_module_names or name in ("covert_cli", "__main__")


def _files(name: str, folders: Sequence[Path]) -> dict[str, Path]:
    """The files of a module and of the packages above it, if it lies in one of the folders."""
    words = name.split(".")
    if not name or _is_reserved(words[0]):
        return {}
    for folder in folders:
        places = {
            ".".join(words[:n]): folder.joinpath(*words[:n]) for n in range(1, len(words) + 1)
        }
        packages = {above: place / "__init__.py" for above, place in places.items()}
        for file in (packages[name], places[name].with_suffix(".py")):
            with suppress(OSError):
                if file.is_file():
                    return packages | {name: file}
    return {}


def _imports(source: bytes, package: str) -> Iterator[str]:
    """Every name that the source may import as a module, inside its functions too."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):  # running it will say so
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                above = resolve_name("." * node.level + (node.module or ""), package)
                yield from (above, *(f"{above}.{alias.name}" for alias in node.names))
