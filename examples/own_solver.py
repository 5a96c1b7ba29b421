"""Schedule one of the suite's instances from its exported data alone, and have the result checked.

`schedule` uses nothing of terminal-env. It handles the sets with quotas, held handover and no breakdowns.
"""

import csv

from baselines import load_suite
from terminal_env import check_schedule


def schedule(data):
    """The truck that is free first takes the job that it can end first. Cranes serve in that order."""
    trucks = {truck["name"]: (0.0, truck["start"]) for truck in data["trucks"]}
    free_s = {crane["name"]: 0.0 for crane in data["cranes"]}
    quotas = {crane["name"]: dict(crane["quota"]) for crane in data["cranes"]}
    lists = {name: [job for job in data["jobs"] if job["list"] == name] for name in free_s}

    def timed(truck, job, sink):
        (now_s, place), source = trucks[truck], job["source"]
        quay, yard = (source, sink) if job["direction"] == "inbound" else (sink, source)
        row = {"job": job["name"], "direction": job["direction"], "truck": truck}
        row |= {"quay_crane": quay, "yard_crane": yard, "dispatched_s": now_s}
        for end, crane, drive_s, move_s in (
            ("source", source, data["travel_s"][place][source] * job["empty_factor"], job["source_s"]),
            ("sink", sink, data["travel_s"][source][sink] * job["loaded_factor"], job["sinks_s"][sink]),
        ):
            row[f"{end}_arrival_s"] = now_s + drive_s
            row[f"{end}_start_s"] = max(now_s + drive_s, free_s[crane])
            row[f"{end}_end_s"] = now_s = row[f"{end}_start_s"] + move_s
        return row, job, sink

    for _ in data["jobs"]:
        truck, heads = min(trucks, key=trucks.get), [jobs[0] for jobs in lists.values() if jobs]
        options = [
            timed(truck, job, sink)
            for job in heads
            for sink in job["sinks_s"]
            if quotas[sink][job["direction"]]
        ]
        row, job, sink = min(options, key=lambda option: option[0]["sink_end_s"])
        lists[job["list"]].pop(0)
        quotas[sink][job["direction"]] -= 1
        free_s[job["source"]], free_s[sink] = row["source_end_s"], row["sink_end_s"]
        trucks[truck] = row["sink_end_s"], sink
        yield row


if __name__ == "__main__":
    entry = load_suite("standard")["paper-1_01"]  # or: terminal-env suite export paper-1_01 --out DIR
    rows = list(schedule(entry.data()))
    with open("paper-1_01.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    found = entry.read_schedule("paper-1_01.csv")  # or: terminal-env suite check paper-1_01.csv
    print(f"faults: {check_schedule(found)}; {entry.gap_pct(found.objective_s):+.1f}% against the best known")
