"""The sites, recordings and surveys that the benchmarks share with the tests."""
