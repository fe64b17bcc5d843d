"""Keeps the module paths and names of earlier releases importable.

`moved.py` is the whole list. Nothing in nok imports through it.
"""

import sys
from collections.abc import Sequence
from functools import reduce
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from nok.compat.moved import MODULES, NAMES


class _Forwarding(ModuleType):
    """A module that looks for what it lacks in the modules that its names moved to."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if home := self._home(name):
            return getattr(*home)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        own = name in vars(self) or isinstance(value, ModuleType)
        if not own and (home := self._home(name)):
            vars(self).setdefault("_replaced", {}).setdefault(name, getattr(*home))
            setattr(*home, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        # Tools that patch a name see none of this module's own, so they undo by deleting it.
        if name in vars(self).get("_replaced", {}) and (home := self._home(name)):
            setattr(*home, self._replaced.pop(name))
        else:
            super().__delattr__(name)

    def __dir__(self) -> list[str]:
        return sorted({*vars(self), *(name for home in self._homes() for name in vars(home))})

    def _homes(self) -> list[ModuleType]:
        paths = MODULES[self.__name__.removeprefix("nok.")].split()
        return [import_module(f"nok.{path}") for path in paths]

    def _home(self, name: str) -> tuple[Any, str] | None:
        path = f"{self.__name__.removeprefix('nok.')}.{name}"
        # Submodules are left to the import system, and so are its own attributes.
        if name.startswith("__") or path in MODULES or self._has_submodule(name):
            return None
        if path in NAMES:
            module, _, inside = NAMES[path].partition(":")
            *owners, name = inside.split(".")
            return reduce(getattr, owners, import_module(f"nok.{module}")), name
        return next(((home, name) for home in self._homes() if hasattr(home, name)), None)

    def _has_submodule(self, name: str) -> bool:
        return bool(PathFinder.find_spec(name, vars(self).get("__path__", [])))


class _ExtendingLoader(SourceFileLoader):
    """Loads a module that still exists, but has lost names."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if not name.startswith("nok.") or name.removeprefix("nok.") not in MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin:
            spec.loader = _ExtendingLoader(name, spec.origin)
            return spec
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Forwarding(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A path that is gone has no code of its own."""


def install() -> None:
    sys.meta_path.insert(0, _Finder())
