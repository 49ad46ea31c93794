"""The experiments of Cluster-and-Conquer (Pathak et al., 2021)."""

from flows.cluster_and_conquer import simulation, tables, theory

EXPERIMENTS = [theory.EXPERIMENT, simulation.EXPERIMENT, tables.EXPERIMENT]
