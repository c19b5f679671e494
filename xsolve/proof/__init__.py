"""Writes certificates, which `checker/` verifies. See `docs/certificates.md`."""
