"""How often each interval of docs/results.md misses, and each test rejects a true hypothesis; 5% is promised.

python tests/benchmarks/results_coverage.py [--runs N] [--estimator NAME]... [--case WORD]
"""

import argparse

from results_cases import CASES, DESIGNS, error_rates

from cubenb.engine.compiled import compile_eagerly

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=400)
parser.add_argument("--estimator", action="append", help="default: hajek and adjusted, in turns")
parser.add_argument("--case", default="", help="only the cases with this in their name")
arguments = parser.parse_args()
compile_eagerly()
names = [name for name in CASES if arguments.case.casefold() in name.casefold()]
print(f"Percent of {arguments.runs} runs; Monte Carlo error {100 * (0.05 * 0.95 / arguments.runs) ** 0.5:.1f}.")
for design in DESIGNS:
    rates = error_rates(design, arguments.runs, names, arguments.estimator or ("hajek", "adjusted"))
    print(design, *(f"  {name:<32}{100 * rate:5.1f}" for name, rate in rates.items()), sep="\n", flush=True)
