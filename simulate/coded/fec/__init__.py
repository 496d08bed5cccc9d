"""The error-correcting codes, as parts of a link."""

from simulate.coded.fec.ldpc import LdpcFec, is_fixed_point
from simulate.coded.fec.nr import Nr
from simulate.coded.fec.own_checks import OwnFec, own_ldpc

__all__ = ["LdpcFec", "Nr", "OwnFec", "is_fixed_point", "own_ldpc"]
