"""A limit on how often each key may ask: a token bucket."""

BURST_S = 3.0


class RateLimiter:
    def __init__(self, per_second: float) -> None:
        self._interval_s = 1 / per_second
        self._paid_until: dict[str, float] = {}

    def take(self, key: str, now_s: float) -> bool:
        paid_until = max(self._paid_until.get(key, now_s), now_s) + self._interval_s
        if paid_until - now_s > BURST_S:
            return False
        self._paid_until[key] = paid_until
        return True
