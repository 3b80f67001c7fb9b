"""The book's data sets, and readers for files of your own."""

from tailbook.data._catalog import catalog, download, load

__all__ = ["catalog", "download", "load"]
