"""The parts of compare_with_ace.py."""
