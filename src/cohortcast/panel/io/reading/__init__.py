"""From a file to a Panel: bytes, then a table of cells, then its layout, then rows."""
