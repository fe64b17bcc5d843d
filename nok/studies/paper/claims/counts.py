"""N*(γ), N*(α), N̄(α) and γ*(α)."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import SYMBOLS, Claim, Tables, listed


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    limits = tables["n_bar"].set_index("alpha").sort_index()
    yield from each_count("N*", "n_star_gamma", tables)
    scan = tables["scan"].query("alpha == 0")
    both = pd.concat([tables["n_star_gamma"], scan]).sort_values("gamma")
    both = both[both["morphology"] == "bubbles"]
    steps = both[both["n_star"] != both["n_star"].shift()]
    yield count_trend("N* in the bubble phase as γ grows", "never falls", steps, "gamma")
    yield from _upper_bound(limits.loc[0])
    yield count_trend("N* of the local model as γ grows", "rises", tables["n_star_local"], "gamma")
    yield from each_count("N*", "n_star_alpha", tables)
    yield count_trend("N* as α grows, γ = 2000", "never falls", tables["n_star_alpha"], "alpha")
    yield from _limits(limits, tables["rivals"])


def each_count(name: str, study: str, tables: Tables) -> Iterator[Claim]:
    axis, counts = published.COUNTS[study]
    for value, count in counts.items():
        row = tables[study].set_index(axis).loc[value]
        claim = f"{name} at {SYMBOLS[axis]} = {value:g}"
        if row["unconverged_lower"]:
            yield rules.judge(claim, count, "no result", None, f"{row['note']}.")
            continue
        evidence = f"E = {row['energy']:.6f}, from {row['seeds_agree']} of {row['seeds']} seeds. "
        if row["n_star"] != count:
            evidence += _rival(tables["rivals"], study, value)
        elif pd.notna(row["energy_gap"]):
            rival = rules.pattern(row["runner_up_morphology"], row["runner_up_n"])
            evidence += f"Next: {rival}, {row['energy_gap']:.2e} higher."
        ours = f"{row['n_star']:.0f}" if row["morphology"] == "bubbles" else row["morphology"]
        yield rules.judge(claim, count, ours, row["n_star"] == count, evidence.strip())


def count_trend(claim: str, paper: str, table: pd.DataFrame, axis: str) -> Claim:
    table = table.sort_values(axis)
    counts = table["n_star"].where(~table["unconverged_lower"]).tolist()
    others = sorted(set(table["morphology"].dropna()) - {"bubbles"})
    zero = f" Zero stands for {' or '.join(others)}." if others else ""
    return rules.trend(claim, paper, counts, f"At {SYMBOLS[axis]} = {listed(table[axis])}.{zero}")


def _upper_bound(row: pd.Series) -> Iterator[Claim]:
    known = bool(row["established"])
    evidence = (
        f"Bubbles give way to {row['next_phase']} at γ = {row['gamma_end']:.0f}."
        if known
        else f"{row['note']}."
    )
    bound = f"at most {row['n_max']:.0f}"
    yield rules.judge("N* as γ → ∞, α = 0", "bounded", bound, known or None, evidence)
    yield rules.judge(
        "N* beyond γ*, α = 0",
        "stays at N̄",
        "the bubble phase ends" if known else "no result",
        False if known else None,
        evidence,
    )


def _limits(limits: pd.DataFrame, rivals: pd.DataFrame) -> Iterator[Claim]:
    for alpha, count in published.COUNTS["n_bar"][1].items():
        row, claim = limits.loc[alpha], f"N̄ at α = {alpha:g}"
        if not row["established"] or pd.isna(row["gamma_star"]):
            yield rules.judge(claim, count, "no result", None, f"{row['note']}.")
            continue
        evidence = (
            f"The last plateau runs from γ = {row['gamma_star']:.0f} to {row['gamma_end']:.0f}."
        )
        if row["n_bar"] != count:
            evidence += " " + _rival(rivals, "n_bar", alpha)
        yield rules.judge(claim, count, f"{row['n_bar']:.0f}", row["n_bar"] == count, evidence)
    n_bar = limits["n_bar"].where(limits["established"])
    yield rules.trend(
        "N̄ as α grows", "never falls", n_bar.tolist(), f"At α = {listed(limits.index)}."
    )
    stars = listed(limits["gamma_star"], ".0f")
    evidence = f"At α = {listed(limits.index)}. The paper prints no values."
    yield rules.judge("γ* against α", "a figure", stars, None, evidence)
    for _, run in limits.groupby((n_bar != n_bar.shift()).cumsum()):
        # The paper's N* never falls, so its γ* is both of these.
        for column, name in (("gamma_star", "γ*"), ("gamma_first", "The first γ with N* = N̄")):
            if len(run) > 1:
                claim = f"{name}, as α grows while N̄ stays {run['n_bar'].iloc[0]:.0f}"
                evidence = f"At α = {listed(run.index)}."
                yield rules.trend(claim, "falls", run[column].tolist(), evidence)


def _rival(rivals: pd.DataFrame, study: str, value: float) -> str:
    row = rivals[(rivals["study"] == study) & (rivals["value"] == value)].iloc[0]
    subject = f"At γ = {row['gamma']:g}, " if study == "n_bar" else "Relaxed, "
    if not row["stable"]:
        return (
            f"{subject}no start with {row['paper_count']} bubbles is stable; "
            f"they end as {row['ended_as']}."
        )
    side = "higher" if row["energy_gap"] >= 0 else "LOWER, so the search missed them"
    gap = abs(row["energy_gap"])
    return f"{subject}{row['paper_count']} bubbles are stable and {gap:.2e} ({gap / row['energy']:.3%}) {side}."
