"""The graphs that the peers find. They take long, so each is kept in build/benchmarks/."""

import resource
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from scripts.benchmarks import data, peers
from scripts.benchmarks.truth import Arrow, Sample

_MOST_SECONDS = 200


def _kept(peer: str, name: str) -> Path:
    """Where a peer's graph of the named sample is kept."""
    (data.FOLDER / peer).mkdir(parents=True, exist_ok=True)
    return data.FOLDER / peer / f"{name}.parquet"


def _limit_time() -> None:
    """End this process with SIGXCPU when its time is up. SIGKILL then means a lack of memory."""
    resource.setrlimit(resource.RLIMIT_CPU, (_MOST_SECONDS, resource.RLIM_INFINITY))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def arrows_of_peer(peer: str, sample: Sample, name: str) -> set[Arrow] | str:
    """Its arrows, and its other links both ways; or why it did not finish."""
    source, output = _kept(peer, "sample"), _kept(peer, name)
    stopped = output.with_suffix(".stopped")
    if not (output.exists() or stopped.exists()):
        pq.write_table(sample.table, source)
        run = subprocess.run(
            [sys.executable, peers.__file__, peer, source, output],
            preexec_fn=_limit_time,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        if run.returncode == -signal.SIGXCPU:
            stopped.write_text(f"over {_MOST_SECONDS} s")
        elif run.returncode == -signal.SIGKILL or "MemoryError" in run.stderr:
            stopped.write_text("out of memory")
        elif run.returncode:
            sys.exit(run.stderr)
    if stopped.exists():
        return stopped.read_text()
    return set(zip(*pq.read_table(output).to_pydict().values(), strict=True))


def shown(score: Sequence[float] | np.ndarray) -> str:
    """Precision / recall."""
    return " / ".join("–" if np.isnan(x) else f"{x:.2f}" for x in score)
