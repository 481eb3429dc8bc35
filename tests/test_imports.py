"""`lint-imports` finds cycles among siblings, but not those through a folder's `__init__.py`."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other():
    graph = grimp.build_graph("dbmine", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    # A cycle raises an error that names its modules.
    order = list(TopologicalSorter(imports).static_order())
    assert order.index("dbmine.errors") < order.index("dbmine.cli")
