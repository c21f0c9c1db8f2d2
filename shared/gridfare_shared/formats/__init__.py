"""Readers and writers. Every reader works on bytes, and detects its format by content."""
