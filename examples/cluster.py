"""A long record on Slurm, with dask-jobqueue.

python examples/cluster.py slurm|local OUTPUT FILES...

Run it again after a time limit, and it carries on.
"""

import sys
from typing import Any

from distributed import Client, LocalCluster, SpecCluster

import xfugacity

# Add your site's queue, account and network interface.
JOB: dict[str, Any] = {"cores": 16, "processes": 4, "memory": "32GB", "walltime": "01:00:00"}


def main(where: str, output: str, *files: str) -> None:
    cluster: SpecCluster
    if where == "slurm":
        from dask_jobqueue import SLURMCluster

        cluster = SLURMCluster(**JOB)
        cluster.scale(jobs=4)
    else:
        cluster = LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0")

    # Workers read, compute and compress. This process alone writes the file.
    with cluster, Client(cluster):
        xfugacity.open_inputs(files).fugacity.derive("fco2").fugacity.to_netcdf(output, resume=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
