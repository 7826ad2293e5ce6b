"""Where the interval is cut. Positions are fractions y of a stretch, which lies between two places of the problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise


@dataclass(frozen=True)
class Segment:
    """y = middle + half t. Its ends are exact, and should be short enough that `middle` and `half` are too."""

    stretch: int
    start: float
    stop: float

    @property
    def middle(self) -> float:
        return (self.start + self.stop) / 2

    @property
    def half(self) -> float:
        return (self.stop - self.start) / 2


@dataclass(frozen=True)
class Mesh:
    joints: tuple[tuple[float, ...], ...]  # for each stretch, increasing in (0, 1)

    @classmethod
    def plain(cls, stretches: int) -> "Mesh":
        return cls(((),) * stretches)

    @classmethod
    def of(cls, segments: Iterable[Segment]) -> "Mesh":
        joints: list[list[float]] = []
        for segment in segments:
            if segment.start == 0:
                joints.append([])
            else:
                joints[-1].append(float(segment.start))
        return cls(tuple(map(tuple, joints)))

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        return tuple(
            Segment(stretch, start, stop)
            for stretch, joints in enumerate(self.joints)
            for start, stop in pairwise((0.0, *joints, 1.0))
        )

    def end_of(self, stretch: int, side: int) -> int:
        """The number of the segment at that end of the stretch."""
        first = sum(len(joints) + 1 for joints in self.joints[:stretch])
        return first + len(self.joints[stretch]) if side == 1 else first
