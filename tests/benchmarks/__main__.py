"""Run benchmarks, print their tables and write them to doc/benchmarks/."""

import argparse
import importlib
import os
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TOPIC[:TABLE]", help="default: all")
    names = parser.parse_args().names
    for variable in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{variable}_NUM_THREADS"] = "1"  # before NumPy loads

    import mne

    from ..external import NotAtHandError
    from .harness import ROOT, yardstick

    mne.set_log_level("error")
    files = sorted(Path(__file__).parent.glob("bench_*.py"))
    topics = [path.stem.removeprefix("bench_") for path in files]
    print(f"One yardstick is {yardstick():.3f} CPU seconds.")
    for name in names or topics:
        topic, _, only = name.partition(":")
        if topic not in topics:
            parser.error(f"no topic {topic!r}; choose from {', '.join(topics)}")
        module = importlib.import_module(f".bench_{topic}", __package__)
        tables = [key.removeprefix("bench_") for key in vars(module) if key.startswith("bench_")]
        if only and only not in tables:
            parser.error(f"no table {only!r}; choose from {', '.join(tables)}")
        for key in [only] if only else tables:
            try:
                table = getattr(module, f"bench_{key}")()
            except NotAtHandError as error:
                print(f"\n{topic}:{key} is left as it was: it {error}.", flush=True)
                continue
            print(f"\n{table}", flush=True)
            text = table.to_rst(f"{parser.prog} {topic}:{key}")
            (ROOT / "doc" / "benchmarks" / f"{topic}-{key}.inc").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
