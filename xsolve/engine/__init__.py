"""Domains, the trail, the propagation queue and the propagator contract."""
