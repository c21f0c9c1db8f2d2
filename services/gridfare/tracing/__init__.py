"""Who uses each branch, what they pay, and the losses of bilateral contracts."""
