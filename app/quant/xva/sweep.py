"""One value cube measured under many terms, which differ in nothing that a value or a required margin depends on.

So they may differ in the threshold of initial margin, in capital's weights and, unless FX rates jump at default, in
credit. Their measurements take each block in turn, so its paths, values and SIMM are found once, and then let go.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.quant.arrays import Floats
from app.quant.simulation.block import PathBlock
from app.quant.xva.block_runner import BlockRunner
from app.quant.xva.by_measure import ByMeasure
from app.quant.xva.exposure import Exposure, ExposureCube
from app.quant.xva.measurement import Measurement, measure
from app.quant.xva.profiles import ExposureProfiles
from app.quant.xva.records import present
from app.quant.xva.terms import XvaTerms
from app.quant.xva.value_cube import ValueCube, Values

_KEPT_MARGIN_BYTES = 200_000_000  # over all the measures
_MOST_DATES_AT_A_TIME = 50_000  # over the measurements that go together, whose sums then take about 100 MB


class Sweep:
    """Where the terms must each go over the paths alone, the margins of as many blocks as fit are kept for the next."""

    def __init__(self, cubes: ByMeasure[ValueCube]) -> None:
        kept_bytes = _KEPT_MARGIN_BYTES // len(present(cubes))
        self._blocks = cubes.map(lambda cube: _SharedBlocks(cube, kept_bytes))
        self._paths = cubes.pricing.paths

    def exposures(self, terms: XvaTerms) -> ByMeasure[ExposureCube]:
        """Return what `collateralise` would."""
        return self._blocks.map(lambda blocks: _SharingCube(blocks.cube, terms, blocks))

    def profiles(self, each_terms: Sequence[XvaTerms], runner: BlockRunner) -> Iterator[ExposureProfiles]:
        """Yield what `measure` would under each of the terms."""
        first = each_terms[0]
        if first.uses_imm or first.wrong_way.hazard_sensitivity or self._blocks.stressed is not None:
            # Each needs the outcome of a whole pass before it can begin its last.
            for terms, stage in zip(each_terms, runner.stages(len(each_terms)), strict=True):
                yield measure(self.exposures(terms), stage)
            return
        at_a_time = max(_MOST_DATES_AT_A_TIME // len(self._paths.model.timeline.dates), 1)
        starts = range(0, len(each_terms), at_a_time)
        for start, stage in zip(starts, runner.stages(len(starts)), strict=True):
            yield from self._block_by_block(each_terms[start : start + at_a_time], stage)

    def _block_by_block(self, each_terms: Sequence[XvaTerms], runner: BlockRunner) -> list[ExposureProfiles]:
        generator = self._paths.generator
        measurements = [
            Measurement(self.exposures(terms), pfe_quantile=None, most_paths=generator.paths) for terms in each_terms
        ]
        stages = runner.stages(len(generator) * len(measurements))
        profiles = []
        for blocks in range(1, len(generator) + 1):
            paths = min(blocks * generator.simulator.block_size, generator.paths)
            profiles = [measurement.on_first(paths, next(stages)) for measurement in measurements]
        return profiles


class _Block(NamedTuple):
    number: int
    paths: PathBlock
    values: Values
    required_margin: tuple[Floats, Floats] | None


class _SharedBlocks:
    """One measure's latest block, and the required margins of the first blocks."""

    def __init__(self, cube: ValueCube, kept_bytes: int) -> None:
        self.cube = cube
        self._free_bytes = kept_bytes
        self._margins: dict[int, tuple[Floats, Floats]] = {}
        self._latest: _Block | None = None

    def exposure(self, number: int, terms: XvaTerms) -> Exposure:
        block = self._latest
        if block is None or block.number != number:
            paths = self.cube.paths.block(number)
            block = _Block(number, paths, values=self.cube.values(paths), required_margin=self._margins.get(number))
        exposure = Exposure(self.cube, block.paths, terms, values=block.values, required_margin=block.required_margin)
        if block.required_margin is None and exposure.required_margin is not None:
            self._keep(number, exposure.required_margin)
        self._latest = block._replace(required_margin=exposure.required_margin)
        return exposure

    def _keep(self, number: int, margins: tuple[Floats, Floats]) -> None:
        collect, post = margins
        size = collect.nbytes if post is collect else collect.nbytes + post.nbytes
        if size <= self._free_bytes:
            self._free_bytes -= size
            self._margins[number] = margins


@dataclass(frozen=True, eq=False)
class _SharingCube(ExposureCube):
    shared: _SharedBlocks

    def block(self, number: int) -> Exposure:
        return self.shared.exposure(number, self.terms)
