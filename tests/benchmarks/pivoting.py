"""How the verdicts on the generated networks depend on the optimum that SCIP ends on.

python -m tests.benchmarks.pivoting
"""

from unittest.mock import patch

import pandas as pd

from telsim.solving.recipes import model_table
from telsim.studies.thesis import replication

SEEDS = range(replication.FIRST_SEED, replication.FIRST_SEED + 10)


def networks_on_which_each_holds(solver):
    with patch.object(replication, "_solved", solver):
        found = pd.concat(replication._verdicts(network, 1)["findings"] for network in SEEDS)
    return (found["verdict"] == "holds").groupby(found["claim"], sort=False).sum()


def main():
    solvers = {"steepest edge": replication._solved, "default": model_table}
    counts = {name: networks_on_which_each_holds(solver) for name, solver in solvers.items()}
    print(pd.DataFrame(counts).to_string())


if __name__ == "__main__":
    main()
