"""The examples in the docstrings run, and everything that `dbmine` exports has one."""

import doctest
import importlib
import inspect
from pathlib import Path

import pytest

import dbmine

_PACKAGE = Path(dbmine.__file__).parent
_MODULES = [
    ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(_PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.parametrize("module", _MODULES)
def test_the_examples_of_a_module_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testmod(importlib.import_module(module))
    assert tried
    assert not failed


@pytest.mark.parametrize("name", dbmine.__all__)
def test_a_public_name_has_an_example(name):
    public = getattr(dbmine, name)
    is_error = inspect.isclass(public) and issubclass(public, Exception)
    assert inspect.getdoc(public) if is_error else ">>> " in public.__doc__
