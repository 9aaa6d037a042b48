"""Angles that are equal within a servo's rounding. Unlike pytest.approx, two of them can be compared."""


class Near(tuple):
    __hash__ = None

    def __eq__(self, other):
        return all(abs(mine - theirs) <= 0.15 for mine, theirs in zip(self, other, strict=True))

    def __ne__(self, other):
        return not self == other
