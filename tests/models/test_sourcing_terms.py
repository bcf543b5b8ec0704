"""Rules and price breaks, against a buyer who prices every split of the demand into whole units."""

import itertools

import numpy as np
import pytest

import fuzzyopt as fo

DEMAND, SLACK = 40, 1e-6
NAMES, REGIONS = "ABCD", {"Asia": [0, 1], "EU": [2, 3]}
SPLITS = np.array([(*q, DEMAND - sum(q)) for q in itertools.product(range(DEMAND + 1), repeat=3) if sum(q) <= DEMAND])


def random_terms(seed):
    """Every limit is a whole number of units, so some whole split is allowed if any split is."""
    rng = np.random.default_rng(seed)

    def sometimes(chance, **limits):
        return {key: value for key, value in limits.items() if rng.random() < chance}

    def units(low, high):
        return int(rng.integers(low, high + 1))

    suppliers, breaks = [], []
    for k, name in enumerate(NAMES):
        price, rate = rng.uniform(1, 1.5), rng.uniform(33, 50)
        row = {"name": name, "region": [*REGIONS][k // 2], "rate": [rate, rate + 5, rate + 15], "moq": units(2, 8)}
        row |= {"unit_price": [0.9 * price, price, 1.3 * price], "capacity": units(16, 30)}
        row |= sometimes(0.5, fixed_cost=rng.uniform(0, 3))
        suppliers.append(row | sometimes(0.2, min_share=units(1, 8) / DEMAND, max_share=units(10, 20) / DEMAND))
        for start in sorted(rng.choice(np.arange(5, 28), units(0, 2), replace=False).tolist()):
            price *= rng.uniform(0.7, 0.97)
            breaks.append({"supplier": name, "from_quantity": start, "unit_price": [0.9 * price, price, 1.3 * price]})
    rules = [
        {"by": "region", "only": "Asia", "max_share": units(12, 30) / DEMAND},
        {"by": "region", "min_share": units(4, 12) / DEMAND},
        {"by": "region", "only": "EU", "max_suppliers": 1},
        {"by": "region", "min_suppliers": 1},
        {"max_share": units(13, 24) / DEMAND},
    ]
    parameters = {"demand": DEMAND, "discount": ("all_units", "incremental")[seed % 2]}
    return {
        "model": "order_splitting",
        "parameters": parameters | sometimes(0.3, max_suppliers=3, min_suppliers=3),
        "suppliers": suppliers,
        "price_breaks": breaks,
        "rules": [rule for rule in rules if rng.random() < 0.4],
    }


def allowed(terms, volumes):
    def within(limits, members):
        total, count = volumes[:, members].sum(axis=1), (volumes[:, members] > SLACK).sum(axis=1)
        least, most = DEMAND * limits.get("min_share", 0), DEMAND * limits.get("max_share", 1)
        counted = (limits.get("min_suppliers", 0) <= count) & (count <= limits.get("max_suppliers", 4))
        return (least - SLACK <= total) & (total <= most + SLACK) & counted

    tests = [within(terms["parameters"], [0, 1, 2, 3]), abs(volumes.sum(axis=1) - DEMAND) < SLACK]
    for k, (row, q) in enumerate(zip(terms["suppliers"], volumes.T, strict=True)):
        tests += [within(row, [k]), q <= row["capacity"] + SLACK, (abs(q) < SLACK) | (q >= row["moq"] - SLACK)]
    for rule in terms["rules"]:
        regions = [members for region, members in REGIONS.items() if rule.get("only", region) == region]
        tests += [within(rule, members) for members in (regions if "by" in rule else [[0], [1], [2], [3]])]
    return np.all(tests, axis=0)


def score(terms, volumes):
    """The signed distance. The mean of q/(t − q) as t runs along one side of its triangle is a logarithm."""
    total = 0
    for row, q in zip(terms["suppliers"], volumes.T, strict=True):
        a, b, c = row["rate"]
        total += q * (np.log((b - q) / (a - q)) / (b - a) + np.log((c - q) / (b - q)) / (c - b)) / 2
        total += row.get("fixed_cost", 0) * (q > SLACK)
        tiers = [{"from_quantity": 0, **row}, *(t for t in terms["price_breaks"] if t["supplier"] == row["name"])]
        starts = np.array([tier["from_quantity"] for tier in tiers])
        prices = np.array([tier["unit_price"] for tier in tiers]) @ [0.25, 0.5, 0.25]
        if terms["parameters"]["discount"] == "all_units":
            total += q * prices[np.searchsorted(starts, q + SLACK) - 1]
        else:
            total += np.clip(q[:, None] - starts, 0, np.diff([*starts, np.inf])) @ prices
    return total


@pytest.mark.parametrize("seed", range(12))
def test_the_award_keeps_every_rule_is_priced_rightly_and_no_split_beats_it(seed):
    terms = random_terms(seed)
    model, rivals = fo.load(terms), SPLITS[allowed(terms, SPLITS)]
    if not len(rivals):
        with pytest.raises(fo.InfeasibleError):
            fo.decide(model)
        return
    decision = fo.decide(model)
    award = DEMAND * np.array([[decision.values[f"share[{name}]"] for name in NAMES]])
    assert allowed(terms, award)[0]
    assert decision.score == pytest.approx(score(terms, award)[0], rel=1e-6)
    assert decision.score <= score(terms, rivals).min() * (1 + 1e-6)


def two(**terms):
    rows = [{"name": "A", "rate": 20, "unit_price": 2, "region": "Asia"}, {"name": "B", "rate": 20, "unit_price": 2}]
    return fo.load("sapco", **{"suppliers": rows, **terms})


@pytest.mark.parametrize(("discount", "spend"), [("all_units", 8 * 1.5), ("incremental", 5 * 2 + 3 * 1.5)])
def test_a_plan_of_shares_alone_gets_its_discount(tmp_path, discount, spend):
    (path := tmp_path / "breaks.csv").write_text("Supplier,From quantity,Price\nA,5,1.5\nA,9,1\n", encoding="utf-8")
    model = two(price_breaks={"file": path, "discount": discount})
    cost = fo.evaluate(model, {"share": {"A": 0.8, "B": 0.2}}).objective
    assert cost.core[0] == pytest.approx(8 / 12 + 2 / 18 + spend + 2 * 2)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"min_suppliers": 2}, "min_suppliers needs an MOQ or a min_share"),
        ({"rules": [{"by": "regoin", "max_share": 0.4}]}, "no such text column. Did you mean 'region'"),
        ({"rules": [{"by": "region", "only": "Asai", "max_share": 0.4}]}, "Did you mean 'Asia'"),
        ({"rules": [{"max_share": 40}]}, "write 40% or 0.4"),
        ({"rules": [{"min_share": 0.5, "max_share": 0.4}]}, "is above max_share"),
        ({"price_breaks": [{"supplier": "C", "from_quantity": 5, "unit_price": 1}]}, "not among the suppliers"),
        ({"price_breaks": [{"supplier": "A", "from_quantity": 5, "unit_price": 3}]}, "must be a discount"),
    ],
)
def test_terms_that_mean_nothing_are_refused(terms, message):
    with pytest.raises(fo.InputError, match=message):
        two(**terms)


def test_a_supplier_outside_every_group_gets_a_warning():
    with pytest.warns(fo.FuzzyOptWarning, match="No region is given for 'B'"):
        two(rules=[{"by": "region", "max_share": 0.4}])


def test_a_group_is_one_however_it_is_spelt():
    rows = [{"name": region, "rate": 20, "region": region} for region in ("US", "u.s.", "EU")]
    values = fo.decide(
        fo.load("sapco", suppliers=rows, rules=[{"by": "Region", "only": "us", "max_share": 0.4}])
    ).values
    assert values["share[EU]"] == pytest.approx(0.6)
