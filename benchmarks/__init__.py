"""Speed and memory ratios, each measured side by side. Run ``python -m benchmarks``."""
