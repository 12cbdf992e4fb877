"""What the site has beyond the pages in docs/: the README, the notebooks and the reference."""

import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

from gpuemo.data import DATASETS
from gpuemo.methods import METHODS
from gpuemo.pipeline.model import Model
from gpuemo.pipeline.stream import Stream

README = Path(__file__).parents[2] / "README.md"
PACKAGES = ("data", "ops", "features", "selection", "models", "methods", "evaluation", "report")
#: What users meet without importing it, by the package on whose page it goes.
ALSO = {
    "gpuemo": {"Model": Model, "Stream": Stream},
    "gpuemo.data": {f"dataset={name}": cls for name, cls in DATASETS.items()},
    "gpuemo.methods": {f"method={name}": cls for name, cls in METHODS.items()},
}


def on_files(files, config):
    front = README.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=front))
    for package in ("gpuemo", *(f"gpuemo.{name}" for name in PACKAGES)):
        path = f"reference/{package.rpartition('.')[2]}.md"
        files.append(File.generated(config, path, content=reference(package)))
    rendered = runpy.run_path(str(Path(__file__).with_name("notebooks.py")))["rendered"]
    for notebook in sorted(README.parent.glob("notebooks/*.ipynb")):
        page, pictures = rendered(notebook)
        for name, content in ({f"{notebook.stem}.md": page} | pictures).items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))


def reference(package):
    module = import_module(package)
    public = {name: getattr(module, name) for name in module.__all__}
    entries = {name: found for name, found in public.items() if callable(found)}
    parts = [f"# {package}", module.__doc__]
    for name, found in (entries | ALSO.get(package, {})).items():
        # A method's or a data set's own methods are the same as its base class's.
        members = f"\n      members: {own_methods(found) if '=' not in name else []}"
        parts.append(
            f"::: {found.__module__}.{found.__qualname__}\n"
            f"    options:\n      heading: {name}\n      toc_label: {name}{members}"
        )
    return "\n\n".join(parts)


def own_methods(found):
    """Settings are left out, as the class's parameters already describe them."""
    return [
        name
        for name, member in vars(found).items()
        if (inspect.isfunction(member) or isinstance(member, property))
        and not name.startswith("_")
        and member.__doc__
    ]


def on_page_markdown(markdown, **_):
    """Links to folders of the repository lead nowhere on the site."""
    markdown = markdown.replace("](../README.md)", "](index.md)")
    markdown = re.sub(r"]\((\.\./)?notebooks\)", "](notebooks/1_representations.md)", markdown)
    return re.sub(r"\[([^]]+)\]\((?:\.\./)?conf\)", r"\1", markdown)
