"""Spread independent tasks over local cores or a Dask cluster, and resume interrupted runs."""

from tailbook.parallel._run import run

__all__ = ["run"]
