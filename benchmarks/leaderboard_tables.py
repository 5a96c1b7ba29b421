"""The Markdown tables of docs/suite.md, from the leaderboard's records."""

import html
import re

import numpy as np
from leaderboard_entries import track_of, training_of
from pages import markdown

from baselines.suite.scoring import score_summary

PARTS = {"plain": "The plain track", "features": "The features track", None: "Offline, in neither track"}
FIGURES = ("objectives_s", "empty_s_per_job", "decision_ms")  # each has a value for each instance


def number(value, form):
    return format(value, form).replace("-", "\N{MINUS SIGN}")


def with_margin(figures, name, form):
    value, (_, high) = figures[f"{name}_pct"], figures[f"{name}_ci95_pct"]
    return f"{number(value, form)} ±{high - value:.1f}"


def time_column(suite, record):
    def mean_us(weights):
        return f"{float(format(1000 * np.average(record['decision_ms'], weights=weights), '.2g')):,g}"

    overall = mean_us([each.jobs for each in suite.values()])
    if "port" not in suite.sets:
        return {"µs a decision": overall}
    on_port = mean_us([each.set_name == "port" for each in suite.values()])
    return {"µs a decision (on `port`)": f"{overall} ({on_port})"}


def as_cell(text):
    """A user's words on one line, so that they cannot end the cell or become HTML or a link."""
    return re.sub(r"([\\|\[])", r"\\\1", html.escape(" ".join(text.split()), quote=False))


def as_code(name):
    return "`" + re.sub(r"[`|<\s]", " ", name) + "`"


def rows_of(records):
    """Each row's track, name and records. The training seeds of a method share a row."""
    single, methods = [], {}
    for name, record in records.items():
        if "method" in record:
            methods.setdefault((track_of(record), record["method"]), []).append(record)
        else:
            single.append((track_of(record), name, [record]))
    return single + [(track, method, seeds) for (track, method), seeds in methods.items()]


def spread_of(suite, seeds):
    """How many training seeds there are, and the scores of the best and the worst."""
    if len(seeds) == 1:
        return "1" if "method" in seeds[0] else ""
    scores = [score_summary(suite, each["objectives_s"])["score_pct"] for each in seeds]
    return f"{len(seeds)}: {number(min(scores), 'z.1f')} to {number(max(scores), 'z.1f')}"


def scored_row(suite, name, seeds, offline_s):
    """The score, and the cells. Each figure is the mean over the training seeds."""
    means = {figure: np.mean([each[figure] for each in seeds], axis=0) for figure in FIGURES}
    figures = score_summary(suite, means["objectives_s"])
    families_pct = figures["families_pct"] if len(figures["families_pct"]) > 1 else {}
    jobs = [each.jobs for each in suite.values()]
    reward, teacher = training_of(name, seeds[0])
    helps = dict.fromkeys(words for each in seeds for words in each.get("help", ()))
    label = as_code(name)
    if seeds[0]["offline"]:
        label += f" (offline, {offline_s:g} s)"
    return figures["score_pct"], {
        "policy": label,
        "score": with_margin(figures, "score", "z.1f"),
        "seeds": spread_of(suite, seeds),
        **{family: number(gap_pct, "z.1f") for family, gap_pct in families_pct.items()},
        "against HA-S": "" if name == "has" else with_margin(figures, "vs_has", "+z.1f"),
        "empty drive, s a job": f"{np.average(means['empty_s_per_job'], weights=jobs):.0f}",
        **time_column(suite, means),
        "reward": as_cell(reward),
        "teacher": as_cell(teacher),
        "help": ", ".join(helps),
    }


def part_table(scored_rows):
    """The best row comes first, and a column that is empty in all rows is left out."""
    rows = [row for _, row in sorted(scored_rows, key=lambda pair: pair[0])]
    titles = [title for title in rows[0] if any(row[title] for row in rows)]
    return markdown([{title: row[title] for title in titles} for row in rows])


def leaderboard_table(suite, records, offline_s):
    parts = {track: [] for track in PARTS}
    for track, name, seeds in rows_of(records):
        parts[track].append(scored_row(suite, name, seeds, offline_s))
    tables = [f"**{PARTS[track]}**\n\n{part_table(rows)}" for track, rows in parts.items() if rows]
    return "\n\n".join([f"Revision `{suite.revision}`. Lower is better.", *tables])


def sets_table(suite):
    rows = []
    for name, members in suite.sets.items():
        first = members[0]
        has_s, best_s, bound_s = np.transpose([(e.has_s, e.best_known_s, e.lower_bound_s) for e in members])
        changes = "".join(f" (`{first.preset}`, `{key}={value}`)" for key, value in first.changes.items())
        rows.append({
            "family": first.family,
            "set": f"`{name}`{changes}",
            "instances": len(members),
            "jobs in each": f"{first.jobs:,}",
            "best known against HA-S, %": number(100 * (best_s / has_s - 1).mean(), "+z.1f"),
            "best known above the bound, %": number(100 * (best_s / bound_s - 1).mean(), "z.1f"),
            "proved optimal": sum(each.optimal for each in members),
        })  # fmt: skip
    return markdown(rows, text_columns=2)
