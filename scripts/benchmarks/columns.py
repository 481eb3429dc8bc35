"""The graph of a wide table's columns beside FGES and PC: accuracy, stability and time.

The method was tuned on seeds below 10. These seeds played no part in that.
"""

import resource
import subprocess
import sys
from pathlib import Path

import pyarrow.parquet as pq

from scripts.benchmarks import data, peers
from scripts.benchmarks.truth import Network, random_network, read_network

_SEEDS = (101, 102, 103)
_PEER_SECONDS = 200
_FOLDER = data.FOLDER / "columns"
_MANY_VALUED = ("child", "insurance", "alarm", "hailfinder", "barley")
_ROWS = {
    **dict.fromkeys((*_MANY_VALUED, "win95pts", "hidden"), 100_000),
    **dict.fromkeys(("pathfinder", "munin1"), 20_000),
}


def _network(name: str, seed: int) -> Network:
    if name == "hidden":
        return random_network(seed, hidden=8)
    return read_network(data.public(f"networks/{name}.bif.gz"))


def _source(name: str) -> Path:
    path = _FOLDER / f"{name}.parquet"
    if not path.exists():
        _FOLDER.mkdir(parents=True, exist_ok=True)
        pq.write_table(_network(name, _SEEDS[0]).sample(_ROWS[name], _SEEDS[0]).table, path)
    return path


def _peer_command(peer: str, name: str) -> list[object]:
    output = _FOLDER / f"{name}-{peer}.parquet"
    return [sys.executable, peers.__file__, peer, _source(name), output, *["all"] * (peer == "pc")]


def run_peer(peer, name):
    output = _FOLDER / f"{name}-{peer}.parquet"
    stopped = output.with_suffix(f".over-{_PEER_SECONDS}")
    if not (output.exists() or stopped.exists()):
        limit = (_PEER_SECONDS, _PEER_SECONDS)
        run = subprocess.run(
            list(map(str, _peer_command(peer, name))),
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, limit),
            stdout=subprocess.DEVNULL,
        )
        if run.returncode < 0:
            stopped.touch()
        else:
            run.check_returncode()
