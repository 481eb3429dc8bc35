"""The graphs that FGES and PC find. They take long, so each is kept in build/benchmarks/."""

import resource
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from scripts.benchmarks import data, peers
from scripts.benchmarks.truth import Arrow, Sample

_MOST_SECONDS = 200


def kept(peer: str, name: str) -> Path:
    """Where a peer's graph of the named sample is kept."""
    (data.FOLDER / peer).mkdir(parents=True, exist_ok=True)
    return data.FOLDER / peer / f"{name}.parquet"


def arrows_of_peer(peer: str, sample: Sample, name: str) -> set[Arrow] | str:
    """Its arrows, and its other links both ways; or words, if it takes too long."""
    source, output = kept(peer, "sample"), kept(peer, name)
    stopped = output.with_suffix(".stopped")
    if not (output.exists() or stopped.exists()):
        pq.write_table(sample.table, source)
        run = subprocess.run(
            [sys.executable, peers.__file__, peer, source, output],
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (_MOST_SECONDS,) * 2),
            stdout=subprocess.DEVNULL,
        )
        if run.returncode < 0:
            stopped.touch()
        else:
            run.check_returncode()
    if stopped.exists():
        return f"over {_MOST_SECONDS} s"
    return set(zip(*pq.read_table(output).to_pydict().values(), strict=True))


def shown(score: Sequence[float] | np.ndarray) -> str:
    """Precision / recall."""
    return " / ".join("–" if np.isnan(x) else f"{x:.2f}" for x in score)
