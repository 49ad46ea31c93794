"""The group `corpus`: real panels from many domains, each built from files on GitHub."""
