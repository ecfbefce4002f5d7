"""Time each choice rule and the quota market against the default rule, on `fleet.toml`.

python benchmarks/rules.py [--years N] [--rounds N] [--set KEY=VALUE ...]
"""

import statistics

from speed import SCENARIO, parse_options, seconds_per_year

from fleetwake.abm import FisheryModel, World, load_scenario

CHOICE = "fleets.boats.choice"
CASES = {
    "marginal-value": {},
    "tradable quota": {"policies.itq": {"kind": "individual-quota", "catch_t": 30_000}},
    "tradable quota, ample": {"policies.itq": {"kind": "individual-quota", "catch_t": 1e6}},
    "logit": {CHOICE: "logit"},
    "gravity": {CHOICE: "gravity"},
    "explore-exploit-imitate": {CHOICE: "explore-exploit-imitate"},
    "fixed-map": {CHOICE: {"rule": "fixed-map", "map": {"row": range(1, 51), "value": [1] * 50}}},
    "ideal-free": {CHOICE: "ideal-free"},
}


def main(arguments: list[str] | None = None) -> None:
    settings, years, rounds = parse_options(arguments, __doc__)
    worlds = {name: World(load_scenario(SCENARIO, settings | own)) for name, own in CASES.items()}
    for world in worlds.values():
        seconds_per_year(FisheryModel(world), 1)  # compile, or load the kernels
    times: dict[str, list[float]] = {name: [] for name in worlds}
    for _ in range(rounds):
        for name, world in worlds.items():
            times[name].append(seconds_per_year(FisheryModel(world, collect=False), years))
    print(f"{'':24}  ms/year  over the default")
    for name, own in times.items():
        ratios = [a / max(b, 1e-9) for a, b in zip(own, times["marginal-value"], strict=True)]
        print(f"{name:24}  {1e3 * statistics.median(own):7.1f}  {statistics.median(ratios):16.2f}")


if __name__ == "__main__":
    main()
