"""Settings that only dbmine's own process may make, to start sooner and to hold less memory."""

import gc
import importlib.util
import os
import sys

# SciPy copies every name of NumPy's, which would load these unused parts in a tenth of a second.
_UNUSED_OF_NUMPY = ("f2py", "testing", "polynomial", "fft")


class _NoPandas:
    """An import hook that hides pandas, which Arrow would load in a third of a second.

    Only Spark needs pandas, so the hook lets it through once pyspark is loaded.
    """

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas" and "pyspark" not in sys.modules:
            raise ModuleNotFoundError("The command line runs without pandas.", name=name)


def prepare_process() -> None:
    """Set up the libraries and the collector. Call it before NumPy or Arrow is imported."""
    # NumPy's BLAS would start a thread pool that dbmine never uses.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Arrow's own allocator holds on to freed memory, which counts against --memory.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    sys.meta_path.insert(0, _NoPandas())
    # A run makes few cycles, and the collector would spend its time on the imported modules.
    gc.set_threshold(100_000)


def defer_numpy_parts() -> None:
    """Make the parts of NumPy that dbmine never calls load only when something uses them."""
    import numpy as np

    for part in _UNUSED_OF_NUMPY:
        name = f"numpy.{part}"
        if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, part, module)
