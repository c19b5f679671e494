"""The parts of with_ace.py."""
