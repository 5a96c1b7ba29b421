"""Short values that stand for long ones, so that the expected files stay small."""

import hashlib
import json

import numpy as np


def digest(values):
    """Two sums, which any changed or moved value changes, but a processor's last bit does not."""
    values = np.asarray(values, float).ravel()
    return [values.size, float(values.sum()), float(values @ np.random.default_rng(0).random(values.size))]


def step_sums(values):
    """What is kept of an array at each step, since all the features of `port` would fill a gigabyte."""
    values = np.asarray(values, float).ravel()
    return [values.size, values.sum(), values @ (np.arange(values.size) * 0.618 % 1)]


def steps_digests(steps):
    return {key: digest([step[key] for step in steps]) for key in steps[0]}


def schedule_digests(schedule):
    return {column: digest(schedule.rows[column]) for column in schedule.rows.dtype.names}


def checksum(data):
    """Of plain data, to a precision that a processor's last bit does not reach."""
    rounded = json.loads(json.dumps(data), parse_float=lambda text: round(float(text), 4))
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:12]


def scenario_checksum(scenario):
    """A new key does not change it, as long as the scenario leaves that key at its default."""
    return checksum(scenario.model_dump(mode="json", exclude_defaults=True))


def checksums_by_key(data):
    """So that a mapping, or each mapping of a list, may gain keys. Anything else gets one checksum."""
    if isinstance(data, dict):
        return {key: checksum(value) for key, value in data.items()}
    if isinstance(data, list) and data and isinstance(data[0], dict):
        return {key: checksum([record[key] for record in data]) for key in data[0]}
    return checksum(data)
