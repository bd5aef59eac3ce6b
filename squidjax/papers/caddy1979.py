"""Caddy (1979), ICNAF Res. Doc. 79/VI/120: a three-phase fishery for Illex on the Scotian Shelf."""

from squidjax.io.evidence import Decline


def illex_1977_decline(se: float = 0.05) -> Decline:
    """The mid-season decline of 0.32 per two weeks (Caddy 1979).

    That slope was fitted by eye and has no standard error. The default `se`, about 15% of it, is our assumption.
    """
    return Decline("1977-05-30", "1977-08-30", 0.32, se, per="fortnight")


def illex_1977_slopes() -> tuple[float, float, float]:
    """The slopes of log abundance per two weeks before 30 May, to 30 August, and after (Caddy 1979)."""
    return 0.98, -0.32, -0.93
