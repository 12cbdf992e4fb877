"""Write Hydra's files for methods, classifiers and data sets from their declared settings.

After changing a setting: make conf
"""

import textwrap
from collections.abc import Collection
from pathlib import Path

import yaml

from gpuemo.core.declaring import declared
from gpuemo.core.paths import shipped
from gpuemo.core.settings import plain
from gpuemo.data import DATASETS, Dataset
from gpuemo.methods import METHODS
from gpuemo.models import CLASSIFIERS, Classifier


def files() -> dict[Path, str]:
    # The run decides a classifier's seed and back end, and config.yaml has what data sets share.
    groups = {
        "method": (METHODS, ()),
        "classifier": (CLASSIFIERS, declared(Classifier)),
        "dataset": (DATASETS, declared(Dataset)),
    }
    return {
        shipped("conf") / group / f"{name}.yaml": _text(name, cls, left_out)
        for group, (classes, left_out) in groups.items()
        for name, cls in classes.items()  # type: ignore[attr-defined]
    }


def _text(name: str, cls: type, left_out: Collection[str]) -> str:
    lines = [f"# Written by `make conf` from {cls.__module__}.", f"name: {name}"]
    for key, (_, default, meaning) in declared(cls).items():
        if key not in left_out:
            value = yaml.safe_dump(
                [plain(default)], default_flow_style=True, sort_keys=False, width=999
            )
            lines += textwrap.wrap(meaning, 100, initial_indent="# ", subsequent_indent="# ")
            lines.append(f"{key}: {value.strip()[1:-1]}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text, encoding="utf-8")
