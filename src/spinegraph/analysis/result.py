"""Everything that a run found, whether it came from the live graph or from `analyze`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spinegraph.analysis.ranges import Range, full_efforts, ranges
from spinegraph.analysis.repetitions import Repetition
from spinegraph.analysis.timing import running_times_s
from spinegraph.core import marks
from spinegraph.core.marks import Mark
from spinegraph.core.notices import Notice, NoticeBoard
from spinegraph.core.rig import Rig
from spinegraph.core.samples import Stream
from spinegraph.core.settings import Settings
from spinegraph.core.units import SECOND_NS, Floats


@dataclass(frozen=True)
class Result:
    rig: Rig
    settings: Settings
    causal: bool
    angles: Stream  # Radians, of shape (frames, sites, 3).
    removed_rad: Floats  # What the constraint took from each segment, of shape (frames, sensors).
    mounting_rad: Floats  # NaN where the nominal axes were used.
    repetitions: list[Repetition]
    ranges: list[Range]
    marks: list[Mark]
    notices: list[Notice]

    @cached_property
    def times_s(self) -> Floats:
        return running_times_s(self.angles.stamps_ns)

    @cached_property
    def repetition_times_s(self) -> Floats:
        """The start, peak and end of each repetition, on the scale of `times_s`."""
        stamps_ns, frame, times_s = self.angles.stamps_ns, 0, []
        pass_ends = [*(np.flatnonzero(np.diff(stamps_ns) < 0) + 1), len(stamps_ns)]
        for r in self.repetitions:
            # Stamps repeat in a looped recording, but repetitions come in the order of their ends.
            for end in pass_ends:
                found = frame + int(np.searchsorted(stamps_ns[frame:end], r.end_ns))
                if found < end and stamps_ns[found] == r.end_ns:
                    frame = found
                    break
                frame = min(max(frame, end), len(stamps_ns) - 1)
            offsets_ns = np.array([r.start_ns, r.peak_ns, r.end_ns]) - r.end_ns
            times_s.append(self.times_s[frame] + offsets_ns / SECOND_NS)
        return np.reshape(times_s, (-1, 3))

    def removed_summary_rad(self) -> tuple[Floats, Floats]:
        """The mean and the largest turn that the constraint took from each segment."""
        sizes_rad = abs(self.removed_rad)
        counts = np.isfinite(sizes_rad).sum(axis=0)
        means_rad = np.nansum(sizes_rad, axis=0, dtype=float) / np.where(counts, counts, np.nan)
        return means_rad, np.fmax.reduce(sizes_rad, axis=0, initial=np.nan)


def summarise(
    found: list[Repetition], trial_marks: list[Mark], notices: NoticeBoard
) -> tuple[list[Repetition], list[Range]]:
    marked = any(mark.kind == marks.TRIAL_START for mark in trial_marks)
    repetitions = full_efforts(found, marked, notices)
    return repetitions, ranges(repetitions)
