"""What runs a step: its inputs, its result, and the platform around them."""
