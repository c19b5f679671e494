"""Checks a certificate against an instance. `docs/certificates.md` specifies the format.

It trusts the reader and `model/`, and uses nothing else of xsolve. Every number is a Python
integer, so nothing overflows. The compiled modules keep Python's index checks and its division.
But Cython computes in C where all the operands are lengths or literals, so those must stay small.
"""
