"""The linear forecasters of Cluster-and-Conquer, CPAGM and the Wishart mixture."""
