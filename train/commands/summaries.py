"""What `benchmark` and `fleet` print."""

from collections.abc import Sequence
from typing import Any

from terminal_env.errors import listed
from train.commands.display import print_table
from train.studies.fleet import busy_pct, curves
from train.studies.study import OBJECTIVE_NAMES, Result, label, rival_name, verdict


def interval_text(interval: Sequence[float] | None) -> str | None:
    return None if interval is None else f"{interval[0]:+z.2f} to {interval[1]:+z.2f}"


def print_benchmark(results: Sequence[Result]) -> None:
    """One table for each objective, so that a column has one meaning."""
    rival, first = rival_name(results[0]), results[0]
    for number, (objective, group) in enumerate(curves(results, "objective").items()):
        rows = []
        for result in group:
            row = {
                "scenario": result["scenario"],
                "policy": label(result),
                f"{OBJECTIVE_NAMES[objective]} s": f"{result['objective_s']:.0f}",
                "gap %": f"{result['gap_pct']:.1f}",
                "quay busy %": f"{result['quay_utilization_pct']:.1f}",
                "boxes / crane h": f"{result['boxes_per_quay_hour']:.1f}",
                "empty s / job": f"{result['empty_s_per_job']:.0f}",
                "gate wait s": f"{result['gate_wait_s']:.0f}",
                f"vs {rival} %": f"{result['vs_against_pct']:+z.2f}",
                "95% interval": interval_text(result["vs_against_ci95_pct"]),
                "verdict": verdict(result),
            }
            if not any(each["gate_wait_s"] for each in group):
                del row["gate wait s"]
            rows.append(row)
        print(end="\n" if number else "")
        print_table(rows, left=("scenario", "policy", "verdict"))
    print(
        f"Means over seeds {first['seed']} to {first['seed'] + first['episodes'] - 1}. Negative is faster. "
        "The gap is to the lower bound."
    )
    for name, curve in curves(results, "scenario").items():
        if first["episodes"] > 1 and any(len(set(result["objectives_s"])) == 1 for result in curve):
            print(f"An interval of no width on {name} means that every episode was the same.")
    print_masked_actions(results)


def print_standings(document: dict[str, Any]) -> None:
    suite, standings = document["suite"], sorted(document["standings"], key=lambda each: each["score_pct"])
    rows = [
        {
            "policy": label(each),
            "score %": f"{each['score_pct']:z.2f}",
            "± 95%": each["score_ci95_pct"][1] - each["score_pct"],
            **{f"{family} %": f"{gap_pct:z.2f}" for family, gap_pct in each["families_pct"].items()},
            "empty s / job": f"{each['empty_s_per_job']:.0f}",
            "ms / decision": f"{each['decision_ms']:.3f}",
            f"vs {rival_name(each)} %": f"{each['vs_against_pct']:+z.2f}",
            "95% interval": interval_text(each["vs_against_ci95_pct"]),
        }
        for each in standings
    ]
    print_table(rows, left=("policy",))
    print(
        f"The score is the mean gap to the best known objective on the {len(suite['best_known_s'])} "
        f"instances of {suite['name']}, revision {suite['revision']}. Lower is better."
    )
    for each in standings:
        if each["beats_best_known"]:
            print(f"{each['policy']} beats the best known value on {listed(each['beats_best_known'])}.")
    print_masked_actions(document["results"])


def print_track(document: dict[str, Any]) -> None:
    track, rival = document["track"], rival_name(document["results"][0])
    if document["rival_beyond_track"]:
        print(f"Track: {track}. The rival {rival} is outside it, and all other policies keep to it.")
    else:
        print(f"Track: {track}. All policies keep to it.")


def print_masked_actions(results: Sequence[Result]) -> None:
    for result in results:
        if result["illegal_actions"]:
            print(
                f"{result['policy']} chose {result['illegal_actions']:.1f} masked actions per episode on "
                f"{result['scenario']}; each became the nearest legal route."
            )


def print_fleet(
    results: Sequence[Result], answers: Sequence[dict[str, Any]], target_pct: float, match: dict[str, Any]
) -> None:
    objective, by_policy = OBJECTIVE_NAMES[results[0]["objective"]], list(curves(results).values())
    rows: list[dict[str, object]] = [{"trucks": result["trucks"]} for result in by_policy[0]]
    for curve in by_policy:
        for row, result in zip(rows, curve, strict=True):
            row[f"{label(result)} {objective} s"] = f"{result['objective_s']:.0f}"
            if interval_s := result["objective_ci95_s"]:
                row[f"{label(result)} ± 95%"] = f"{interval_s[1] - result['objective_s']:.0f}"
            row[f"{label(result)} quay %"] = f"{busy_pct(result):.1f}"
            row[f"{label(result)} empty s / job"] = f"{result['empty_s_per_job']:.0f}"
    print_table(rows)
    for answer in answers:
        fewest, bend = answer["fewest_trucks"], answer["knee_trucks"]
        goal = f"{target_pct:g}% quay utilisation"
        if not fewest:
            reached = f"no fleet tried reaches {goal} (best {answer['best_quay_utilization_pct']:.1f}%)"
        elif fewest == rows[0]["trucks"]:
            reached = f"{fewest} trucks (the fewest tried) reach {goal}"
        else:
            reached = f"{fewest} trucks reach {goal}"
        knee = f"the knee is at {bend}" if bend else "no knee in this range"
        print(f"{answer['policy']}: {reached}; {knee}")
    if "working_utilization_pct" in results[0]:
        print("Quay utilisation counts only the hours in which a crane has a vessel to work.")
    whose = f", as {match['policy']} has with {match['trucks']} trucks" if match["policy"] else ""
    print(f"\nFor a mean {objective} of {match['objective_s']:,.0f} s{whose}:")
    for answer in answers:
        enough, crossing = answer["same_time_trucks"], answer["same_time_trucks_interpolated"]
        if enough is None:
            best_s = answer["best_objective_s"]
            print(f"{answer['policy']} needs more than any fleet tried (best {best_s:,.0f} s)")
        else:
            detail = "the fewest tried" if crossing is None else f"{crossing:.1f} by interpolation"
            if interval := answer["same_time_trucks_ci95"]:
                low, high = ("more than any tried" if end is None else f"{end:.1f}" for end in interval)
                detail += f"; 95% interval {low} to {high}"
            print(f"{answer['policy']} needs {enough} trucks ({detail})")
