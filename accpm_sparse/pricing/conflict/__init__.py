"""Independent sets, and knapsacks with conflicts."""
