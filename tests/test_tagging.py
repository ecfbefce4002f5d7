import numpy as np
import pytest
from scenarios import anglers, bay, cod, pooled, results

from fleetwake.abm import FisheryModel, TagSampler
from fleetwake.assessment import tag_harvest_rate, track_catchability

TAGGED = bay(
    years=1,
    areas={"west": {"cols": [1, 2]}, "east": {"cols": [3, 5]}},
    fleets={"pool": pooled(ports=["home"], cost_per_day_per_km=2, gear=cod(qmax_per_day=0.01))},
    anglers=anglers(),
    monitoring={"tags": {"tags_per_year": 401, "screened_share": 0.6}},
)


def test_the_true_harvest_rate_is_landings_over_januarys_vulnerable_biomass():
    run = results(TAGGED).isel(replicate=0, year=0, species=0)
    for k, cells in enumerate((run["col"] <= 2, run["col"] > 2)):
        expected = run["catch_map_t"][cells].sum() / run["vulnerable_map_t"][cells].sum()
        assert run["harvest_rate"][k].item() == pytest.approx(expected.item(), rel=1e-5)


def test_a_year_of_monthly_screening_is_binomial_and_the_estimate_unbiased():
    count = 3000
    run = results(TAGGED, count).isel(year=0, species=0, programme=0)
    for k, released in enumerate((201, 200)):
        rate, found = run["harvest_rate"][0, k].item(), run["tags_recaptured"].values[:, k]
        variance = released * 0.6 * rate * (1 - 0.6 * rate)
        assert abs(found.mean() - released * 0.6 * rate) < 4 * np.sqrt(variance / count)
        assert found.var() == pytest.approx(variance, rel=4 * np.sqrt(2 / count))
        np.testing.assert_allclose(run["estimated_harvest_rate"][:, k], found / (released * 0.6))


def test_the_sampler_finds_tags_every_month():
    model = FisheryModel(TAGGED, **{"monitoring.tags.tags_per_year": 50_000})
    (sampler,), found = model.agents_by_type[TagSampler], [0]
    for _ in range(12):
        model.step()
        found.append(sum(sampler.recaptured))
    assert (np.diff(found) > 0).all()


def test_tracking_catchability_by_hand():
    rate = tag_harvest_rate([30, 30, 30, 0, 200], 500, 0.2)
    before = np.array([4e-4, np.nan, 4e-4, np.nan, np.nan])
    after = track_catchability(before, rate, np.array(100.0), np.array([1e3, 1e3, 0, 1e3, 1e3]))
    observed = 3.566749e-4  # -ln(0.7) / 1000
    gain = 6.4e-9 / (6.4e-9 + 4.285714e-9)  # (0.2 Q)^2, against 0.3 / (0.7 * 100 * 1000^2)
    expected = [4e-4 + gain * (observed - 4e-4), observed, 4e-4, 5.012542e-6, 5.298317e-3]
    np.testing.assert_allclose(after, expected, rtol=1e-6)
