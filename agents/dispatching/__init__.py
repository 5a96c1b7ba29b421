"""The dispatcher: orders for a terminal that our simulator does not run.

`dispatcher` turns a `TerminalState` into an order in five steps. `to_simulator` runs the middle three.

1. Parse: `terminal_env.states` reads each field's type and range.
2. Check: `checks/` holds the records against the scenario and each other. Every fault is found by here.
3. Convert: `conversion/` builds the simulator's arrays, and cannot fail.
4. Observe: the simulator writes its observation, and `pools` narrows the mask. `lifts` allows for
   the boxes that are lifted before their truck comes.
5. Choose: `choosers` asks the policy, and `reasons` explains its answer.

A lenient dispatcher passes over these faults, and lists up to 1,000 as warnings:

- An unknown field, a time or bay that cannot be read, or a parked truck's unknown place is ignored.
- A past event after `now_s` is taken as now.
- Of two trucks under one crane, the later one in `trucks` waits.
- For a truck at the wrong end of its job, its `crane` is ignored. For a box at two cranes, the crane's `job`
  is ignored.
- Any other record that cannot be placed, such as one with an unknown or repeated name, is left out. A job
  that such a truck names is not given again.
- A `deciding_truck` that is unknown or not idle gets no order.

In either mode, there is a warning for a time of a crane or a busy truck over 12 hours before `now_s`, for an
idle truck's arrival over 12 hours after it, and for any time over a year after it. A past event may lie a
second ahead. `checks/unused_facts` warns of each fact that is valid, but that a decision cannot use.
"""
