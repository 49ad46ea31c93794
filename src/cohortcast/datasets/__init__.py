"""The catalogue of benchmarks, and simulators."""
