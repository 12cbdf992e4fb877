"""Every public name explains itself. That the examples are right is checked by running them."""

import inspect
from importlib import import_module

import pytest

from gpuemo.methods import METHODS

PACKAGES = ["", *".data .evaluation .features .methods .models .ops .report .selection".split()]
MODULES = [import_module(f"gpuemo{package}") for package in PACKAGES]
PUBLIC = {
    f"{module.__name__}.{name}": found
    for module in MODULES
    for name in module.__all__
    if callable(found := getattr(module, name))
    and not (inspect.isclass(found) and issubclass(found, Exception))
}
#: Users receive these, or derive from them, but do not make them.
NOT_CALLED = {
    "Classifier",
    "Comparison",
    "Context",
    "Dataset",
    "Evidence",
    "Method",
    "Protocol",
    "Run",
}


@pytest.mark.parametrize("name", [*PUBLIC, *METHODS])
def test_each_parameter_is_described(name):
    found = (PUBLIC | METHODS)[name]
    entries = [line.split(" : ")[0] for line in inspect.getdoc(found).splitlines() if " : " in line]
    described = {one for entry in entries for one in entry.split(", ")}
    assert set(inspect.signature(found).parameters) <= described


@pytest.mark.parametrize("name", PUBLIC)
def test_there_is_a_result_and_an_example(name):
    found = PUBLIC[name]
    assert inspect.isclass(found) or "Returns\n-------" in inspect.getdoc(found)
    assert (">>>" in inspect.getdoc(found)) or found.__name__ in NOT_CALLED
