"""When to regrid, and which boxes to ask for."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from amrex_gpp.inputs import CRITERIA
from amrex_gpp.matter.waves.survey import Survey
from amrex_gpp.mesh import boxes as bx
from amrex_gpp.mesh.clustering import MeshRules, cluster, filled_hulls, tagged_blocks
from amrex_gpp.parallel.ranks import world
from amrex_gpp.refinement import criteria
from amrex_gpp.refinement.economy import economical
from amrex_gpp.refinement.memory import MemoryBudget
from amrex_gpp.refinement.patch import LevelQuantities, Patch
from amrex_gpp.stepping.integrator import Step
from amrex_gpp.stepping.system import System

# A collapse from rest has no speed to measure.
_MOST_STEPS_BETWEEN_REGRIDS = 32


class Regridder:
    """`progress` counts towards the next regrid, which is due at 1. It stays at 1 if that did not fit."""

    def __init__(self, system: System) -> None:
        settings, hierarchy = system.settings, system.hierarchy
        self._system, self._hierarchy, self._settings = system, hierarchy, settings
        self.rules = MeshRules.from_settings(settings, hierarchy.needs.nesting)
        self._intervals = settings["amr.regrid_int"]
        self.progress = 0.0
        self.memory = MemoryBudget(system)
        self._criteria: list[tuple[str, Callable[[Patch], np.ndarray], int | None]] = [
            (
                m.prefix,
                functools.partial(CRITERIA[str(m.kind)], **m.options),
                settings[f"{m.prefix}.max_level"],
            )
            for m in settings.members("amr.refine")
        ] or [("amr.refine", criteria.default, None)]
        self._named = {member.kind for member in settings.members("amr.refine")}
        self._is_economical = hierarchy.needs.fills_hulls and not self._named
        # The last tagged blocks, and the boxes that were made of them.
        self._last: tuple[list[np.ndarray], list[np.ndarray]] = [], []
        domain = hierarchy.domain
        cells = np.maximum(np.ceil(system.forces.margin / domain.spacing(0)).astype(int), self.rules.nesting)
        self._allowed = bx.whole(domain.shape(0)) + (
            0 if domain.periodic else np.concatenate([cells, -cells])
        )
        if self.rules.max_level and (bx.sizes(self._allowed) < 2 * self.rules.block(0)).any():
            raise settings.error(
                "amr.n_cell",
                f"no room to refine: levels keep {cells.max()} root cells from an isolated boundary",
                "Use a larger amr.n_cell or a thinner absorber.width.",
            )

    def _speed(self, survey: Survey) -> float:
        """Of the waves, and of whatever else the mesh may follow."""
        particles, points, speeds = self._system.particles, self._system.point_masses, [0.0]
        for name, census in particles.censuses(survey.time).items() if particles else ():
            if particles and (particles.species[name].total_mass or "particles" in self._named):
                speeds.append(math.sqrt(census.momentum_squared))
        if points and "point_masses" in self._named:
            speeds += np.linalg.norm(points.phase_space[1], axis=1).tolist()
        return max(survey.speed, max(speeds) / self._system.equation.scale_factor(survey.time) ** 2)

    def _buffer_time(self, survey: Survey) -> float:
        """How long the flow takes to cross the buffer of the finest level that tags."""
        level, speed = max(0, self._hierarchy.finest - 1), self._speed(survey)
        width = max(1, self.rules.n_error_buf[level]) * float(self._hierarchy.domain.spacing(level).min())
        return width / speed if speed else math.inf

    def longest_step(self, survey: Survey) -> float:
        """The mesh changes between root steps only, so the flow must not outrun it in one."""
        return self._buffer_time(survey) if self.rules.max_level else math.inf

    def count_step(self, dt: float, step: Step, survey: Survey) -> None:
        if not self.rules.max_level:
            return
        if self._intervals is None:
            self.progress += max(
                2 * dt / self._buffer_time(survey), dt / step.dt / _MOST_STEPS_BETWEEN_REGRIDS
            )
        else:
            intervals = enumerate(self._intervals[: min(self._hierarchy.finest + 1, self.rules.max_level)])
            self.progress += max(
                (step.steps_of_level(n) / each for n, each in intervals if each > 0), default=0.0
            )

    @property
    def is_due(self) -> bool:
        return self.progress >= 1 - 1e-9

    def boxes(self, survey: Survey) -> list[np.ndarray]:
        """The refined levels that the criteria ask for."""
        levels = range(min(self._hierarchy.finest + 1, self.rules.max_level))
        return self.boxes_from_blocks([self._tag(level, survey) for level in levels], self._is_economical)

    def boxes_from_blocks(self, blocks: Sequence[np.ndarray], economize: bool = False) -> list[np.ndarray]:
        """From this rank's tagged blocks on each level, and every other rank's."""
        if not blocks:
            return []
        hierarchy, sides = self._hierarchy, [self.rules.block(level) for level in range(len(blocks))]
        periods = [hierarchy.domain.shape(level) // side for level, side in enumerate(sides)]
        self.memory.check_tags(blocks, sides)
        blocks = [np.concatenate(parts) for parts in zip(*world().gather(blocks), strict=True)]
        if hierarchy.needs.fills_hulls:
            blocks = [self._hulls(each, period) for each, period in zip(blocks, periods, strict=True)]
        if economize:
            blocks = economical(hierarchy, blocks, sides)
        if len(blocks) != len(self._last[0]) or not all(map(np.array_equal, blocks, self._last[0])):
            self._last = (
                list(blocks),
                self.completed(cluster(hierarchy.domain, self.rules, list(blocks), self._allowed)),
            )
        self.memory.check(self._last[1])
        return self._last[1]

    def _hulls(self, blocks: np.ndarray, period: np.ndarray) -> np.ndarray:
        """Tags at opposite walls of an isolated box are not neighbours."""
        if self._hierarchy.domain.periodic:
            return bx.hulls(blocks, period)
        return bx.hulls(np.clip(blocks, 0, np.tile(period, 2)), period + 1)

    def completed(self, boxes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The refined levels, with whatever more the method needs."""
        if not self._hierarchy.needs.fills_hulls:
            return list(boxes)
        return [filled_hulls(self._hierarchy.domain, self.rules, n, each) for n, each in enumerate(boxes, 1)]

    def _tag(self, level: int, survey: Survey) -> np.ndarray:
        shared = LevelQuantities(self._system, level, survey, named_criteria=bool(self._named))
        blocks = [bx.as_boxes([])]
        with world().together():
            for index, box in enumerate(shared.grid.layout.local_boxes):
                tags = self._tags_of(Patch(shared, index))
                blocks.append(
                    tagged_blocks(tags.T, box, self.rules.n_error_buf[level], self.rules.block(level))
                )
        return np.concatenate(blocks)

    def _tags_of(self, patch: Patch) -> np.ndarray:
        tags = np.zeros(patch.shape, dtype=bool, order="F")
        for prefix, criterion, max_level in self._criteria:
            if max_level is None or patch.level < max_level:
                result = criterion(patch)
                try:
                    tags |= result
                except (TypeError, ValueError) as error:
                    raise self._settings.error(
                        f"{prefix}.criterion",
                        f"the criterion's result does not fit the patch ({error})",
                        "Return booleans indexed [x, y, z], of the patch's shape.",
                    ) from error
        return tags
