"""Speed and memory against peers. Each module has `run()`, which yields `Figure`s."""
