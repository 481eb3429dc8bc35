"""Accuracy and speed benchmarks, and the seeded data that they run on."""
