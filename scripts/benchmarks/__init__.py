"""The benchmarks: a harness, the instances, the solvers that are measured, and the suites."""
