"""The clusterers of Cluster-and-Conquer, and its theory."""
