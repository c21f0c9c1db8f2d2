"""Price zones: where they should lie, and what they would save."""
