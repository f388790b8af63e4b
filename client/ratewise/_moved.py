"""Private modules that have moved since a release, whose pickles still name the old place."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_HOMES = {
    "ratewise._client": "ratewise._experiments.client",
    "ratewise._credentials": "ratewise._connection.credentials",
    "ratewise._experiment": "ratewise._experiments.experiment",
    "ratewise._prefetch": "ratewise._experiments.prefetch",
    "ratewise._rewards": "ratewise._experiments.rewards",
    "ratewise._settings": "ratewise._experiments.settings",
    "ratewise._transport": "ratewise._connection.transport",
}


class _Forwarder(MetaPathFinder, Loader):
    """Answers the import of an old name with the module in its new place."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _HOMES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_HOMES[module.__name__])


def forward_old_names() -> None:
    sys.meta_path.append(_Forwarder())
