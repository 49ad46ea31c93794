"""The forecasters that the papers and `auto` are compared with."""
