"""The parts of with_papers.py."""
