"""Stand-ins for hardware and programs, which both the tests and the benchmarks drive."""
