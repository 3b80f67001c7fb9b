"""Turn downloaded files into tidy frames.

Each module has the name of a part of ``data/catalog``, and its ``READERS`` give a function for each
set of that part. A reader gets the set's files in the catalog's order.
"""
