"""The flume: its bed, grid, gauges, wavemaker and sponges."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import ArrayLike, Float

from jaxwave.errors import JaxwaveError
from jaxwave.ocean import constants
from jaxwave.ocean.layout import (
    Layout,
    Precision,
    check_wet,
    plan_layout,
    split_bathymetry,
)


def is_traced(*values: Any) -> bool:
    """Whether ``jit``, ``vmap`` or ``grad`` hides any of these values from Python."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


class Flume(eqx.Module):
    """A wave flume with a wall at each end. The default is the paper's. Lengths are in metres.

    It is a pytree whose leaves are ``depth`` (at each corner of the bed) and ``manning``.

    Args:
        bathymetry: ``(x, depth)`` corners of the piecewise-linear bed, from wall to wall.
        dx: Cell size, adjusted so that a whole number of cells fills the flume.
        gauges: Where the elevation is recorded.
        rate_hz: How often it is recorded.
        wavemaker: Centre of the source, which sends the waves both ways. Put it on a flat bed.
        wavemaker_width: By default 3.2 times the depth there, and at least 16 cells.
        sponges: Width of the absorbing layer at the left and right wall; 0 lets the wall reflect.
        manning: Bed roughness in s/m^(1/3).
        breaking: Dissipate waves whose surface velocity reaches √(gh).
        limiter: Keep steep fronts from ringing. Without it a non-breaking sea is a smooth
            function of its inputs, which gives cleaner and cheaper gradients.
        dispersion: ``False`` leaves the nonlinear shallow-water equations.
        reference_level: z_α/h, where the velocity is taken. Nwogu's -0.531 gives short waves the
            best speed; -0.56 shoals them better.
        time_step: Longest step in seconds, shortened to divide the sampling interval. By default
            it gives a Courant number of at most 0.45 in still water.
        adaptive: Vary the step to hold the Courant number at 0.5, as the paper does.
        precision: ``"float32"`` or ``"float64"``; the latter needs JAX's x64 mode.
    """

    depth: Float[ArrayLike, " knots"]
    manning: Float[ArrayLike, ""]
    layout: Layout = eqx.field(static=True)

    def __init__(
        self,
        *,
        bathymetry: Any = constants.PAPER_BATHYMETRY,
        dx: float = constants.PAPER_DX,
        gauges: Any = constants.PAPER_GAUGES,
        rate_hz: float = 1.0,
        wavemaker: float = constants.PAPER_WAVEMAKER,
        wavemaker_width: float | None = None,
        sponges: tuple[float, float] = constants.PAPER_SPONGES,
        manning: Float[ArrayLike, ""] = constants.MANNING,
        breaking: bool = True,
        limiter: bool = True,
        dispersion: bool = True,
        reference_level: float = constants.REFERENCE_LEVEL,
        time_step: float | None = None,
        adaptive: bool = False,
        precision: Precision = "float32",
    ) -> None:
        if not is_traced(manning) and not 0 <= np.asarray(manning, float) < np.inf:
            raise JaxwaveError(f"manning is {manning}: give 0 or more, in s/m^(1/3).")
        self.depth = split_bathymetry(bathymetry)[1]
        self.manning = manning if is_traced(manning) else np.asarray(manning, float)
        self.layout = plan_layout(
            bathymetry=bathymetry,
            dx=dx,
            gauges=gauges,
            rate_hz=rate_hz,
            wavemaker=wavemaker,
            wavemaker_width=wavemaker_width,
            sponges=sponges,
            breaking=breaking,
            limiter=limiter,
            dispersion=dispersion,
            reference_level=reference_level,
            time_step=time_step,
            adaptive=adaptive,
            precision=precision,
        )

    @property
    def x(self) -> Float[np.ndarray, " cells"]:
        """The centre of each cell."""
        return self.layout.centres

    def with_depth(self, depth: Float[ArrayLike, " knots"]) -> "Flume":
        """The same grid and time step over another bed: one depth per corner, traced or not."""
        depth = jnp.asarray(depth) if is_traced(depth) else np.asarray(depth, float)
        if depth.shape != (len(self.layout.knots),):
            raise JaxwaveError(
                f"depth has shape {depth.shape}: give one value for each of the "
                f"{len(self.layout.knots)} corners of the bathymetry."
            )
        if isinstance(depth, np.ndarray):
            check_wet(self.layout.knots, depth)
        return eqx.tree_at(lambda flume: flume.depth, self, depth)


def depth_at(flume: Flume, x: Any) -> Float[jax.Array, "..."]:
    """The still depth at fixed positions, differentiable in the depth of the corners."""
    knots, dtype = flume.layout.knots, flume.layout.precision
    # Positions are resolved in float64, whatever the precision of the run.
    place = np.interp(x, knots, np.arange(len(knots)))
    left = np.minimum(place.astype(np.int32), len(knots) - 2)
    depth = jnp.asarray(flume.depth, dtype)
    return depth[left] + np.asarray(place - left, dtype) * (depth[left + 1] - depth[left])
