"""Each section of the validation: runs its cases, draws its figure and returns its table rows."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

import jaxwave
from validation import exact, laboratory, slope, theory
from validation.sensitivity import sensitivity

BLUE, ORANGE, GREEN, PINK = COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
GAUGES = np.arange(1000, 3501, 250)  # m

Row = tuple[str, ...]


def check(case: str, value: float, limit: float, style: str = ".1%") -> Row:
    return case, f"{value:{style}}", f"{limit:{style}}", "met" if value <= limit else "**missed**"


def note(case: str, value: str) -> Row:
    return case, value, "", ""


def panels(rows: int, columns: int) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(10, 3.1 * rows), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns))


def exact_cases() -> tuple[Figure, list[Row]]:
    figure, (speeds, errors, dam, sponges) = panels(2, 2)
    kh, speed = exact.phase_speed()
    speeds.plot(kh, 100 * (theory.nwogu_speed(kh) / theory.airy_speed(kh) - 1), "k", label="Nwogu")
    speeds.plot(kh, 100 * (speed / theory.airy_speed(kh) - 1), "o", color=BLUE, label="jaxwave")
    speeds.set(xlabel="kh", ylabel="phase speed above Airy's (%)", title="Dispersion, dx = 5 m")

    cell_sizes = np.array([8, 4, 2, 1, 0.5])
    changes, order = exact.convergence(tuple(cell_sizes))
    errors.loglog(cell_sizes[:-1], changes[0] * (cell_sizes[:-1] / 8) ** 2, "k", label="order 2")
    errors.loglog(cell_sizes[:-1], changes, "o", color=BLUE, label="jaxwave")
    errors.set(xlabel="dx (m)", ylabel="rms change on halving dx (m)", title="Convergence")
    errors.set_xticks(cell_sizes[:-1], [f"{dx:g}" for dx in cell_sizes[:-1]])
    errors.set_xticks([], minor=True)

    x, computed, expected = exact.dam_break()
    dam.plot(x, computed, ".", color=BLUE, label="jaxwave")
    dam.plot(x, expected, "k", linewidth=1, label="Stoker")
    dam.set(xlabel="x (m)", ylabel="water depth (m)", title="Dam break, after 6 s")

    reflections = []
    for depth, colour in ((30, BLUE), (5, ORANGE)):
        frequency, share = exact.sponge_reflection(depth)
        sponges.plot(frequency, 100 * share, "o-", color=colour, label=f"{depth} m deep")
        reflections.append(share.max())
    sponges.set(xlabel="frequency (Hz)", ylabel="reflected amplitude (%)", title="Sponge")
    wall = np.median(exact.sponge_reflection(30, sponge=0)[1])

    speed_error = np.abs(speed / theory.nwogu_speed(kh) - 1).max()
    return figure, [
        check("Phase speed against Nwogu's relation, kh up to π", speed_error, 0.01),
        note("Order of convergence, fitted over dx = 8 to 0.5 m", f"{order:.2f}"),
        note("Dam break of 1.5 m, mean depth error", f"{np.abs(computed - expected).mean():.4f} m"),
        check("Sponge reflection, 30 s to 6.2 s waves", max(reflections), 0.03, ".2%"),
        note("The same measurement of a bare wall, median", f"{wall:.0%}"),
    ]


def shoaling() -> tuple[Figure, list[Row]]:
    figure, axes = panels(1, 3)
    rows = []
    for panel, (tp, level) in zip(axes, ((12, -0.531), (8, -0.531), (8, -0.56)), strict=True):
        heights = slope.shoaling(tp, level)
        panel.plot(GAUGES, heights.airy, "k", label="linear, Airy")
        panel.plot(GAUGES, heights.nwogu, "--", color=ORANGE, label="linear, Nwogu")
        panel.plot(GAUGES, heights.computed, "o", color=BLUE, label="jaxwave")
        panel.set(xlabel="x (m)", ylabel="Hm0 / Hs", title=f"Tp = {tp} s, level {level}")
        case = f"Shoaling, Tp = {tp} s" + (", `reference_level=-0.56`" if level == -0.56 else "")
        for name, expected in (("Airy's theory", heights.airy), ("Nwogu's", heights.nwogu)):
            error = np.abs(heights.computed / expected - 1).max()
            rows.append(check(f"{case}: Hm0 against {name}", error, 0.03))
    return figure, rows


def grid_study() -> tuple[Figure, list[Row]]:
    figure, (heights, skews, trace) = panels(1, 3)
    repeat, rows = 1200, []
    runs = {dx: slope.gauge_records(2, 12, repeat, dx=dx) for dx in (5, 2.5, 1.25)}
    for (dx, records), colour, line in zip(runs.items(), COLOURS, ("-", "--", ":"), strict=False):
        style = {"color": colour, "linestyle": line, "label": f"dx = {dx:g} m"}
        heights.plot(GAUGES, slope.hm0(records), **style)
        skews.plot(GAUGES, stats.skew(records), **style)
        trace.plot(slope.SPIN_UP + np.arange(60), records[:60, -1], **style)
        result = f"{slope.hm0(records)[-1]:.2f} m, {stats.skew(records)[-1]:.2f}"
        rows.append(note(f"(2 m, 12 s) at dx = {dx:g} m: Hm0 and skewness at 3500 m", result))
    heights.set(xlabel="x (m)", ylabel="Hm0 (m)")
    skews.set(xlabel="x (m)", ylabel="skewness")
    trace.set(xlabel="time (s)", ylabel="elevation at 3500 m (m)")

    for hs, tp, dx in ((2, 12, 5), (6.5, 14, 5), (0.5, 8, 5), (0.5, 8, 2.5)):
        fixed, adaptive = (
            slope.hm0(slope.gauge_records(hs, tp, repeat, dx=dx, adaptive=on))
            for on in (False, True)
        )
        error = np.abs(adaptive / fixed - 1).max()
        case = f"Adaptive against fixed step, ({hs:g} m, {tp} s) at dx = {dx:g} m: Hm0"
        rows.append(check(case, error, 0.01))
    toe = [
        slope.hm0(slope.gauge_records(hs, tp, repeat))[0] / hs
        for hs, tp in ((0.5, 8), (0.5, 20), (2, 8), (2, 12), (4, 11), (4, 20))
    ]
    rows.append(
        check("Hm0 at the toe, six seas up to 4 m", np.abs(np.subtract(toe, 1)).max(), 0.03)
    )
    return figure, rows


def dingemans(data: Path) -> tuple[Figure, list[Row]]:
    figure, axes = panels(1, 3)
    measured, computed = laboratory.dingemans(data)
    figure.suptitle("Waves over a bar. Measurements: Dingemans (1994), Delft Hydraulics")
    for harmonic, panel in enumerate(axes):
        panel.plot(laboratory.DINGEMANS_GAUGES, 1000 * measured[harmonic], "ks", label="measured")
        panel.plot(
            laboratory.DINGEMANS_GAUGES, 1000 * computed[harmonic], "o", color=BLUE, label="jaxwave"
        )
        panel.set(xlabel="x (m)", ylabel=f"harmonic {harmonic + 1} (mm)", ylim=(0, 27))
    errors = np.abs(computed - measured).max(axis=0) / laboratory.DINGEMANS_AMPLITUDE
    return figure, [
        check(
            "Dingemans, gauges 1 to 4: harmonics, over incident amplitude", errors[:4].max(), 0.15
        ),
        note("Dingemans, gauges 5 and 6", f"{errors[4]:.1%}, {errors[5]:.1%}"),
    ]


def mase_kirby(data: Path) -> tuple[Figure, list[Row]]:
    figure, (heights, skews) = panels(1, 2)
    figure.suptitle("Breaking on a 1:20 beach. Measurements: Mase and Kirby (1992)")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*kh = π")  # of the spectrum's tail; the page says so
        records, unbroken = (laboratory.mase_kirby(data, breaking=on) for on in (True, False))
    depths = 100 * laboratory.MASE_KIRBY_DEPTHS
    for series, marker, colour, label in (
        (records.measured, "s", "k", "measured"),
        (records.computed, "o-", BLUE, "jaxwave"),
        (unbroken.computed, ":", ORANGE, "without the breaking closure"),
    ):
        heights.plot(depths, 100 * slope.hm0(series), marker, color=colour, label=label)
        skews.plot(depths, stats.skew(series), marker, color=colour)
    heights.set(xlabel="depth (cm)", ylabel="Hm0 (cm)", xlim=(50, 5))
    skews.set(xlabel="depth (cm)", ylabel="skewness", xlim=(50, 5))

    height, skew = laboratory.height_error(records), laboratory.skewness_error(records)
    deep = depths >= 10
    without = np.abs(laboratory.skewness_error(unbroken)[deep]).max()
    return figure, [
        check("Mase-Kirby, down to 10 cm: Hm0", np.abs(height[deep]).max(), 0.1),
        check("Mase-Kirby, down to 10 cm: skewness", np.abs(skew[deep]).max(), 0.2, ".2f"),
        note("The same with `breaking=False`: skewness", f"{without:.2f}"),
        note("Mase-Kirby at 7.5 cm: Hm0, skewness", f"{height[-1]:+.1%}, {skew[-1]:+.2f}"),
    ]


def snapshot() -> tuple[Figure, list[Row]]:
    figure, (panel,) = panels(1, 1)
    run = jaxwave.simulate(jaxwave.pierson_moskowitz(5, 16), duration=900, fields_every=1)
    x, depth = run.fields.x, run.fields.depth
    frame = int(run.fields.eddy_viscosity.sum(axis=1).argmax())
    surface, viscosity = run.fields.elevation[frame], run.fields.eddy_viscosity[frame]
    panel.fill_between(x, -depth, surface, color=BLUE, alpha=0.25, linewidth=0)
    panel.fill_between(x, -33, -depth, color="tan")
    panel.plot(x, surface, color=BLUE, linewidth=1)
    panel.plot(
        x[viscosity > 1],
        surface[viscosity > 1],
        ".",
        color=ORANGE,
        label="eddy viscosity over 1 m²/s",
    )
    panel.plot(run.gauges, np.full(len(run.gauges), 9), "kv", label="gauges")
    panel.axvline(500, color="k", linestyle="--", label="wavemaker")
    panel.axvspan(0, 250, color="gray", alpha=0.3, label="sponges")
    panel.axvspan(3750, 4000, color="gray", alpha=0.3)
    panel.set(xlabel="x (m)", ylabel="level (m)", xlim=(0, 4000), ylim=(-33, 11))
    panel.set_title(f"The paper's flume: Hs = 5 m, Tp = 16 s, t = {frame} s")
    return figure, []


def gradient_window() -> tuple[Figure, list[Row]]:
    figure, axes = panels(1, 2)
    window, rows = 60, []
    for (hs, tp), colour in zip(((0.5, 12), (2, 12), (4, 16), (6.5, 14)), COLOURS, strict=True):
        for panel, limiter in zip(axes, (True, False), strict=True):
            result, sea = sensitivity(float(hs), float(tp), limiter=limiter), f"{hs:g} m, {tp} s"
            errors, slopes = result.error(window), np.array(result.height_slopes())
            start = window * np.arange(len(errors))
            panel.semilogy(start + window / 2, errors[:, -1], color=colour, label=sea)
            panel.set(xlabel="time (s)", ylabel="relative error of ∂η/∂Hs at 3500 m")
            panel.set(ylim=(1e-6, 10), title=f"limiter={limiter}")
            useless = start[errors[:, -1] > 0.5]
            onset = result.first_breaking_s
            rows.append(
                (
                    sea,
                    "on" if limiter else "off",
                    "none" if np.isnan(onset) else f"{onset:.0f} s",
                    f"{useless[0]} s" if len(useless) else "the end",
                    *("{:z.2f} / {:z.2f}".format(*slopes[:, gauge]) for gauge in (4, 10)),
                )
            )
    return figure, rows
