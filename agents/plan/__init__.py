"""`plan`: a search over the coming jobs and all trucks, guided by the agent's network.

For each of the network's best few routes, a beam search gives the coming jobs, up to eight of each list, to
all trucks, busy ones too. It works on mean times, and charges for driving, waiting, gantry travel and the
idling of each quay crane, by its price. Each plan's cost corrects the network's score, and only the deciding
truck is committed. benchmarks/fit_plan.py fits the values in `settings.py` on training seeds.
"""
