"""N*(γ), N*(α), N̄(α) and γ*(α)."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import SYMBOLS, Claim, Tables, listed
from nok.studies.tables import ranking


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    limits = tables["n_bar"].set_index("alpha").sort_index()
    yield from each_count("N*", "n_star_gamma", tables)
    scan = tables["scan"].query("alpha == 0")
    both = pd.concat([tables["n_star_gamma"], scan]).sort_values("gamma")
    # The scan closes in on crossings, where a tie is to be expected and says nothing of a trend.
    both = both[(both["morphology"] == "bubbles") & ~both["undecided"]]
    steps = both[both["n_star"] != both["n_star"].shift()]
    yield count_trend("N* in the bubble phase as γ grows", "never falls", steps, "gamma")
    yield from _upper_bound(limits.loc[0])
    yield count_trend("N* of the local model as γ grows", "rises", tables["n_star_local"], "gamma")
    trend = count_trend("N* as α grows, γ = 2000", "never falls", tables["n_star_alpha"], "alpha")
    yield from map(rules.calibration, [*each_count("N*", "n_star_alpha", tables), trend])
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
        holds: bool | None = True
        if row["n_star"] != count:
            holds, why = _against(tables["rivals"], study, value)
            evidence += why
        elif row.get("undecided"):
            holds, evidence = None, f"{evidence}But {row['note']}."
        elif pd.notna(row["energy_gap"]):
            rival = rules.pattern(row["runner_up_morphology"], row["runner_up_n"])
            evidence += f"Next: {rival}, {row['energy_gap']:.2e} higher."
        ours = f"{row['n_star']:.0f}" if row["morphology"] == "bubbles" else row["morphology"]
        yield rules.judge(claim, count, ours, holds, evidence.strip())


def count_trend(claim: str, paper: str, table: pd.DataFrame, axis: str) -> Claim:
    """Over the settings where bubbles win: another morphology has no count, not a count of 0."""
    table = table.sort_values(axis)
    doubtful = table["unconverged_lower"] | table.get("undecided", False)
    counted = doubtful | (table["morphology"] == "bubbles")
    evidence = f"At {SYMBOLS[axis]} = {listed(table[axis][counted])}." + "".join(
        f" Left out: {morphology} at {listed(same[axis])}."
        for morphology, same in table[~counted].groupby("morphology")
    )
    return rules.trend(claim, paper, table["n_star"].where(~doubtful)[counted].tolist(), evidence)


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
        holds, why = (True, "") if row["n_bar"] == count else _against(rivals, "n_bar", alpha)
        yield rules.judge(claim, count, f"{row['n_bar']:.0f}", holds, f"{evidence} {why}".strip())
    n_bar = limits["n_bar"].where(limits["established"])
    yield rules.trend(
        "N̄ as α grows", "never falls", n_bar.tolist(), f"At α = {listed(limits.index)}."
    )
    stars = listed(limits["gamma_star"], ".0f")
    evidence = f"At α = {listed(limits.index)}. The paper prints no values."
    yield rules.judge("γ* against α", "a figure", stars, None, evidence)
    for _, run in limits.groupby((n_bar != n_bar.shift()).cumsum()):
        if len(run) > 1:
            where = f"as α grows while N̄ stays {run['n_bar'].iloc[0]:.0f}"
            yield _gamma_trend(f"γ*, {where}", run, "gamma_star")
            yield rules.post_hoc(
                _gamma_trend(f"The first γ with N* = N̄, {where}", run, "gamma_first"),
                "The paper's N* never falls, so this is a second reading of its γ*.",
            )


def _gamma_trend(claim: str, run: pd.DataFrame, name: str) -> Claim:
    """Neighbours tie if a bracket that an undecided ranking widened reaches the other's."""
    low, high, undecided = run[f"{name}_low"], run[f"{name}_high"], run["undecided"]
    overlap = (low <= high.shift()) & (low.shift() <= high)
    values, evidence = run[name].tolist(), f"At α = {listed(run.index)}."
    if (overlap & (undecided | undecided.shift(fill_value=False))).any():
        evidence += " The ranking is undecided, and the brackets overlap."
        return rules.judge(claim, "falls", listed(values, ".0f"), None, evidence)
    return rules.trend(claim, "falls", values, evidence)


def _against(rivals: pd.DataFrame, study: str, value: float) -> tuple[bool | None, str]:
    """Whether the paper's count holds where it is not ours, and why: a tie decides nothing."""
    row = rivals[(rivals["study"] == study) & (rivals["value"] == value)].iloc[0]
    where = f"At γ = {row['gamma']:g}," if study == "n_bar" else "Relaxed,"
    theirs, gap = f"{row['paper_count']} bubbles", abs(row["energy_gap"])
    if not row["stable"]:
        return False, f"{where} no start with {theirs} is stable; they end as {row['ended_as']}."
    if row.get("undecided"):
        return None, f"{where} {theirs} tie with ours{ranking.advice(row['deciding_grid'])}."
    by = f"{where} {theirs} are stable and {gap:.2e} ({gap / row['energy']:.3%})"
    if row["energy_gap"] < 0:
        return None, f"{by} LOWER, so the search missed them."
    return False, f"{by} higher."
