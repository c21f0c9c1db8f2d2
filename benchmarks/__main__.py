"""`python -m benchmarks [NAME ...]`. Exits 1 if a target is missed. Run it on an idle machine."""

import pkgutil
import sys
from importlib import import_module

import benchmarks

NOT_BENCHMARKS = ("__main__", "measure")

names = [m.name for m in pkgutil.iter_modules(benchmarks.__path__) if m.name not in NOT_BENCHMARKS]
names = [name for name in names if not name.startswith("_")]
if unknown := set(sys.argv[1:]) - set(names):
    sys.exit(f"No benchmark is named {', '.join(unknown)}. There are: {', '.join(names)}.")
missed = 0
for name in sys.argv[1:] or names:
    print(f"\n{name}", flush=True)
    for figure in import_module(f"benchmarks.{name}").run():
        print(f"  {figure}", flush=True)
        missed += not figure.met
sys.exit(f"\nTargets missed: {missed}" if missed else 0)
