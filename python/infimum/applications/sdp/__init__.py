"""Semidefinite programs in the conventions of SDPA."""

from infimum.applications.sdp.solve import SdpResult, solve_sdp

__all__ = ["SdpResult", "solve_sdp"]
