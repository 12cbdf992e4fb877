"""SAM 40 (Ghosh et al. 2022, doi 10.6084/m9.figshare.14562090)."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Literal

from gpuemo.core.declaring import setting, settings
from gpuemo.core.errors import GpuemoError, listing
from gpuemo.data.channels import CAPS
from gpuemo.data.datasets.base import FilePerSubject
from gpuemo.data.datasets.ratings import THRESHOLD, rated_label
from gpuemo.data.readers.files import find_files, reading
from gpuemo.data.readers.tables import Table, is_number
from gpuemo.data.trial import Trial

_SFREQ = 128
#: As the files' names begin; the last three in the order of the ratings.
_TASKS = ("relax", "arithmetic", "mirror", "stroop")


@settings
class Sam40(FilePerSubject):
    """SAM 40, which is open: three rounds of relaxing and of three stressful tasks."""

    name = "sam40"
    pattern = r"(?:Relax|Arithmetic|Mirror_image|Stroop)_sub_(\d+)_trial[123]\.mat"
    expected = "SAM 40's filtered_data folder, with files such as Relax_sub_1_trial1.mat"
    in_recording_order = False

    target: Literal["task", "stress"] = setting(
        "task",
        "`task` is relax, arithmetic, mirror or stroop; `stress` is each task's self-rating.",
    )
    threshold: float = setting(5, THRESHOLD)

    def read(self, subject: str) -> Iterator[Trial]:
        from scipy.io import loadmat

        paths = [path for path in self.files[subject] if path.parent.name.lower() != "raw_data"]
        if not paths or len({path.name for path in paths}) < len(paths):
            raise GpuemoError(
                f"Expected {self.expected}, once; found {listing(self.files[subject])}."
            )
        found = {
            (path.stem[-1], _TASKS.index(path.name.lower().split("_")[0])): path for path in paths
        }
        for (session, task), path in sorted(found.items()):
            label = _TASKS[task]
            if self.target == "stress":
                if not task:
                    continue
                rating = self._rating(subject, 3 * (int(session) - 1) + task)
                label = rated_label({"stress": rating}, self.target, self.threshold)
            with reading(path):
                signal = loadmat(path)["Clean_data"]
            yield Trial(
                signal,
                _SFREQ,
                CAPS["sam40"],
                label,
                subject,
                session,
                _TASKS[task],
                source=str(path),
            )

    def _rating(self, subject: str, column: int) -> float:
        path, rows = self._ratings
        try:
            return float(rows[int(subject)][column].replace(",", "."))
        except (KeyError, IndexError, ValueError):
            raise GpuemoError(f"{path} lacks a rating of subject {subject}.") from None

    @cached_property
    def _ratings(self) -> tuple[Path, dict[int, list[str]]]:
        top = self.root.parent if self.root.name == "filtered_data" else self.root
        path = find_files(top, r"scales\.(xlsx?|csv)", "SAM 40's ratings, scales.xls")[0][0]
        with reading(path):
            rows = [row.cells for row in Table(path) if is_number(row.cells[0])]
            return path, {int(float(cells[0].replace(",", "."))): cells for cells in rows}
