"""Redraw results/figures and rewrite the tables of docs/results.md from the stored sweeps.

Run it as ``python results/draw.py``. Only Figure 4 simulates or forecasts anything.
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import jaxwave

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "results.md"
TYPES = [f"{number:04b}" for number in range(16)]
PAIR = ["0001", "1111"]
BLUE, VERMILION = "#0072B2", "#D55E00"
UNTUNED = "not normalise and ridge == 0.01 and input_scale == 1"
LARGEST = "hs == 2 and tp == 10"

Sweeps = dict[str, pd.DataFrame]


def intervals(summary: pd.DataFrame, value: str = "ratio") -> pd.Series:
    return summary.apply(lambda row: f"{row[value]:.3f} ({row.low:.3f}–{row.high:.3f})", axis=1)


def markdown(table: pd.DataFrame, corner: str) -> str:
    rows = [[corner, *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def against(table: pd.DataFrame, reference: str, models: Iterable[str] = TYPES) -> pd.DataFrame:
    ratios = {model: jaxwave.compare(table, model, reference).iloc[0] for model in models}
    return pd.DataFrame(ratios).T


def networks(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["model"].isin(TYPES)]


def per_instance(table: pd.DataFrame):
    """The errors of one network instance on one sea, over its settings."""
    return networks(table).groupby(["model", "record", "seed"])["rms"]


def ranking(both: Sweeps) -> str:
    columns = {}
    for name, table in both.items():
        nrms = networks(table).groupby("model")["nrms"]
        columns[f"{name}: median nrms"] = nrms.median().map("{:.3f}".format)
        columns[f"{name}: error / 1111's"] = intervals(against(table, "1111", TYPES[:-1]))
        worst = nrms.quantile(0.9, interpolation="higher")
        columns[f"{name}: 90th percentile"] = worst.map("{:.3f}".format)
    return markdown(pd.DataFrame(columns).fillna("1"), "Type")


def effects(both: Sweeps) -> str:
    columns = {}
    for name, table in both.items():
        minima = jaxwave.main_effects(per_instance(table).min().reset_index()).set_index("choice")
        columns[f"{name}: minimum"] = intervals(minima)
        columns[f"{name}: minimum is lower in"] = minima["wins"].map("{:.0%}".format)
        columns[f"{name}: all runs"] = intervals(jaxwave.main_effects(table).set_index("choice"))
    return markdown(pd.DataFrame(columns), "Choice")


def by_sea(figure5: pd.DataFrame) -> str:
    shown = figure5[figure5["model"].isin([*PAIR, "ar", "zero"])]
    found = jaxwave.medians(shown, by=["model", "hs", "tp"], value="rms")
    text = intervals(found, "rms").where(found["runs"] > 1, found["rms"].map("{:.3f}".format))
    table = found.assign(text=text).pivot(index=["hs", "tp"], columns="model", values="text")
    table.index = [f"{hs:g} m, {tp:g} s" for hs, tp in table.index]
    return markdown(table, "Median rms (m)")


def growth(figure5: pd.DataFrame, study: pd.DataFrame) -> str:
    five = networks(figure5).pivot_table("rms", ["hs", "tp"], "model", aggfunc="median")
    rising = (five.diff().dropna() > 0).all().sum()
    seas = networks(study).groupby(["model", "tp", "hs"])["rms"].median()
    steps = seas.groupby(["model", "tp"]).diff().dropna() > 0
    return (
        f"The median rises from each of the five seas to the next in {rising} of the 16 types. In "
        f"the full study it rises in {steps.sum():,} of the {len(steps):,} steps of 0.5 m in Hs "
        "at one Tp and type."
    )


def halving(figure5: pd.DataFrame, deficit: pd.DataFrame) -> str:
    rows = {}
    for name, table in {"Tuned": figure5, "Untuned": deficit.query(UNTUNED)}.items():
        table = table[table["model"].isin(PAIR)].query(LARGEST)
        found = jaxwave.medians(table, value="rms").set_index("model")
        rows[name] = {
            **intervals(found, "rms").add_suffix(": median rms (m)"),
            "Ratio of the medians": f"{found['rms']['1111'] / found['rms']['0001']:.2f}",
            "Median ratio of pairs": intervals(jaxwave.compare(table, "1111", "0001"))[0],
        }
    return markdown(pd.DataFrame(rows).T, "At 2 m, 10 s")


def spread(sweeps: Sweeps) -> str:
    columns = {}
    for name, table in sweeps.items():
        errors = per_instance(table[table["model"].isin(["0000", "0001", "1110", "1111"])])
        ratio = errors.quantile(0.9, "higher") / errors.quantile(0.1, "lower")
        found = jaxwave.medians(ratio.reset_index(name="ratio"), value="ratio")
        columns[name] = intervals(found.set_index("model"))
    return markdown(pd.DataFrame(columns).fillna("not run"), "90th / 10th percentile")


def baselines(study: pd.DataFrame, versus_ar: Sweeps) -> str:
    runs = networks(study)
    by_record = study.pivot_table("rms", "record", "model", aggfunc="median")
    still = runs["record"].map(by_record["zero"])
    columns = {f"{name}: error / ar's": intervals(found) for name, found in versus_ar.items()}
    columns |= {
        "Seas where its median beats ar": by_record[TYPES].lt(by_record["ar"], axis=0).sum(),
        "Error / zero's": intervals(against(study, "zero")),
        "Runs worse than zero": (runs["rms"] > still)
        .groupby(runs["model"])
        .mean()
        .map("{:.1%}".format),
        "Diverged": np.isinf(runs["rms"]).groupby(runs["model"]).sum(),
    }
    return markdown(pd.DataFrame(columns), "Type")


def remedies(deficit: pd.DataFrame) -> str:
    runs = deficit[deficit["model"].isin(PAIR)].query(LARGEST)
    plain = runs.query(UNTUNED).groupby("model")["nrms"].median()
    own_ridge = ~runs["ridge"].isin([0.01, 1, 100])
    unscaled = runs["input_scale"] == 1
    choices = {f"ridge {ridge:g}": unscaled & (runs["ridge"] == ridge) for ridge in (0.01, 1, 100)}
    choices["default ridge"] = unscaled & own_ridge
    choices["default ridge and input scale"] = ~unscaled & own_ridge
    rows = {}
    for normalise, source in {False: "Metres", True: "Normalised"}.items():
        for name, chosen in choices.items():
            found = jaxwave.medians(runs[chosen & (runs["normalise"] == normalise)])
            found = found.set_index("model")
            left = (found["nrms"]["0001"] - plain["1111"]) / (plain["0001"] - plain["1111"])
            rows[f"{source}, {name}"] = {
                **intervals(found, "nrms").add_suffix(": median nrms"),
                "Deficit left": f"{left:.0%}",
            }
    return markdown(pd.DataFrame(rows).T, "At 2 m, 10 s")


def refinement(grids: Sweeps, versus_ar: Sweeps) -> str:
    rows = {}
    for name, table in grids.items():
        effect = intervals(jaxwave.main_effects(table).set_index("choice"))
        order = versus_ar[name]["ratio"].sort_values().index
        rows[name] = {
            "Best four, against ar": ", ".join(order[:4]),
            "Place of 1111, 1110 and 0001": ", ".join(
                str(order.get_loc(model) + 1) for model in ("1111", "1110", "0001")
            ),
            "1111 / 0001": intervals(jaxwave.compare(table, "1111", "0001"))[0],
            "1111 / ar": intervals(versus_ar[name])["1111"],
            **effect.add_prefix("Effect of "),
            "Median nrms of ar": f"{table.loc[table['model'] == 'ar', 'nrms'].median():.3f}",
        }
    coarse, fine = (found["ratio"] for found in versus_ar.values())
    agreement = f"The rank correlation of the 16 types is {coarse.corr(fine, 'spearman'):.2f}."
    return f"{markdown(pd.DataFrame(rows), 'Grid')}\n\n{agreement}"


def plot_ratios(versus_ar: Sweeps) -> Figure:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    panel = figure.subplots()
    looks = {"color": VERMILION, "markerfacecolor": "white"}, {"color": BLUE}
    for shift, look, (name, found) in zip((-0.15, 0.15), looks, versus_ar.items(), strict=True):
        bars = found["ratio"] - found["low"], found["high"] - found["ratio"]
        panel.errorbar(np.arange(16) + shift, found["ratio"], bars, fmt="o", label=name, **look)
    panel.axhline(1, color="black", linestyle="--", linewidth=1)
    panel.set_xticks(range(16), TYPES)
    panel.set(xlabel="type", ylabel="error / that of ar", title="Median ratio and 95% interval")
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def figures(sweeps: Sweeps) -> Iterator[tuple[str, Figure]]:
    figure5, study, deficit = sweeps["figure5"], sweeps["paper"], sweeps["deficit"]
    yield "figure2b", jaxwave.plot_weights("1111")
    middle = study.query("hs == 2 and tp == 12 and alpha == rho == beta == 0.5")
    rows = middle[middle["model"].isin(PAIR)]
    traces = (jaxwave.replay(HERE / "paper", row) for _, row in rows.iterrows())
    yield "figure4", jaxwave.plot_forecast(*traces)
    yield "figure5a", jaxwave.plot_errors(figure5)
    yield "figure5b", jaxwave.plot_medians(figure5)
    references = figure5[figure5["model"].isin(["ar", "zero"])]
    yield "figure5b_untuned", jaxwave.plot_medians(pd.concat([deficit.query(UNTUNED), references]))
    yield "sensitivity", jaxwave.plot_sensitivity(figure5)
    yield "skill_map", jaxwave.plot_skill_map(study)


def main() -> None:
    names = "figure5", "paper", "deficit", "fine_grid"
    sweeps = {name: jaxwave.load_results(HERE / name) for name in names}
    figure5, study, deficit, fine = sweeps.values()
    both = {"5 seas": figure5, "123 seas": study}
    same_runs = ["record", "model", "alpha", "rho", "beta", "seed"]
    grids = {"dx = 5 m": figure5.merge(fine[same_runs]), "dx = 2.5 m": fine}
    by_sweep, by_grid = (
        {name: against(table, "ar") for name, table in each.items()} for each in (both, grids)
    )
    blocks = {
        "ranking": ranking(both),
        "effects": effects(both),
        "by_sea": by_sea(figure5),
        "growth": growth(figure5, study),
        "halving": halving(figure5, deficit),
        "spread": spread(both | {"5 seas, untuned": deficit.query(UNTUNED)}),
        "baselines": baselines(study, by_sweep),
        "remedies": remedies(deficit),
        "refinement": refinement(grids, by_grid),
    }
    page = PAGE.read_text(encoding="utf-8")
    for name, text in blocks.items():
        print(f"{name}\n{text}\n")
        block = f"<!-- {name} -->\n\n{text}\n\n<!-- end -->"
        page, found = re.subn(f"<!-- {name} -->.*?<!-- end -->", block, page, flags=re.DOTALL)
        if found != 1:
            raise SystemExit(f"{PAGE} needs one block from <!-- {name} --> to <!-- end -->")
    PAGE.write_text(page, encoding="utf-8")

    (HERE / "figures").mkdir(exist_ok=True)
    ratios = {"against_ar": plot_ratios(by_sweep), "fine_grid": plot_ratios(by_grid)}
    for name, figure in (*figures(sweeps), *ratios.items()):
        figure.savefig(HERE / "figures" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    main()
