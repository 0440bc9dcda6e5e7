import itertools

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from scipy import optimize, special, stats

import symbolic_vml as vml
from symbolic_vml.learning.inspections.chain import powers
from tests.learning.inspection_records import (
    FAST_WEAR,
    READS,
    STATES,
    WEAR,
    inspections,
    matrix,
)


def fit(records, **options):
    return vml.fit("inspections", records, **options)


def visits(*histories):
    """One letter a step; `.` is a missed visit."""
    rows = [
        (unit, time, state.strip("."))
        for unit, history in enumerate(histories)
        for time, state in enumerate(history)
    ]
    return pd.DataFrame(rows, columns=["unit", "time", "state"])


def test_complete_records_are_counted():
    result = fit(visits("aaab", "aabba", "abc").sample(frac=1, random_state=0), states="a,b,c")
    assert result.estimated_by == "counting"
    assert result.transitions["a"] == pytest.approx({"a": 1 / 2, "b": 1 / 2, "c": 0})
    assert result.transitions["b"] == pytest.approx(dict.fromkeys("abc", 1 / 3))
    assert result.transitions["c"] == {"a": 0, "b": 0, "c": 1}
    assert result.log_likelihood == pytest.approx(6 * np.log(1 / 2) + 3 * np.log(1 / 3))
    assert "no unit was seen again after c, so c is taken to last" in result.notices
    for to, count in (("b", 3), ("c", 0)):
        expected = stats.binomtest(count, 6).proportion_ci(method="wilson")
        assert result.intervals["a"][to] == pytest.approx(tuple(expected))


def test_visits_three_steps_apart_have_a_closed_form():
    result = fit(visits(*["a..a"] * 64, *["a..b"] * 61))
    assert result.transitions["a"]["a"] == pytest.approx(0.8, abs=1e-6)
    # The delta method, from the binomial share 0.8 ** 3.
    variance = 0.512 * 0.488 / 125 / (3 * 0.8**2) ** 2
    assert result._document()["covariance"] == {
        "of": ["a.b"],
        "matrix": [[pytest.approx(variance, rel=1e-4)]],
    }
    assert any("multiple of 3 steps" in notice for notice in result.notices)


def test_powers_and_their_derivative():
    random = np.random.default_rng(0)
    base, exponents = random.dirichlet(np.ones(3), 3), np.array([0, 1, 2, 3, 7, 12, 45])
    weights, direction = random.random((7, 3, 3)), random.random((3, 3))
    naive = np.array([np.linalg.matrix_power(base + 1e-30j * direction, n) for n in exponents])
    result, by_matrix = powers(base, exponents)
    assert result == pytest.approx(naive.real)
    assert np.vdot(by_matrix(weights), direction) == pytest.approx(
        np.vdot(weights, naive.imag) * 1e30
    )


def test_em_reaches_the_maximum_of_a_naive_likelihood():
    wear = np.array([[0.7, 0.2, 0.1], [0.15, 0.7, 0.15], [0.2, 0.1, 0.7]])
    records = inspections(3, units=150, seen=0.5, wear=wear).sort_values(["unit", "time"])
    records["state"] = records["state"].map(STATES.index)
    before = records.groupby("unit").shift()
    pairs = pd.DataFrame({"n": records.time - before.time, "a": before.state, "b": records.state})
    tally = pairs.dropna().astype(int).value_counts()

    def table(logits):
        return special.softmax(np.c_[np.zeros(3), logits.reshape(3, 2)], axis=1)

    def loss(logits):
        p = table(logits)
        return -sum(
            k * np.log(np.linalg.matrix_power(p, n)[a, b]) for (n, a, b), k in tally.items()
        )

    best = optimize.minimize(loss, np.log(wear[:, 1:] / wear[:, :1]).ravel())
    result = fit(records)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    found = [list(row.values()) for row in result.transitions.values()]
    assert np.array(found) == pytest.approx(table(best.x), abs=1e-4)


def test_forward_backward_agrees_with_listing_every_path():
    histories = ["aab.b", "abaab", "a.bbb", "aaaab", "bbabb", "aa.aa", "aaaba", "bbbbb"]
    reads = np.array([[0.9, 0.1], [0.1, 0.9]])
    paths = np.array(list(itertools.product(range(2), repeat=5)))

    def log_likelihood(chances):
        first, ab, ba = chances
        moves = np.array([[1 - ab, ab], [ba, 1 - ba]])
        prior = np.array([1 - first, first])[paths[:, 0]] * moves[paths[:, :-1], paths[:, 1:]].prod(
            1
        )
        fits = [
            [reads[paths[:, t], "ab".index(s)] for t, s in enumerate(history) if s != "."]
            for history in histories
        ]
        return sum(np.log(prior @ np.prod(each, axis=0)) for each in fits)

    best = optimize.minimize(
        lambda x: -log_likelihood(x), [0.3, 0.2, 0.1], bounds=[(0, 0.9)] * 3, tol=1e-14
    )
    result = fit(visits(*histories), misread_rate=0.1)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    found = result.transitions["a"]["b"], result.transitions["b"]["a"]
    assert found == pytest.approx(best.x[1:], abs=1e-4)


@pytest.mark.parametrize(
    ("design", "options"),
    [({"seen": 0.3}, {}), ({"seen": 0.7, "reads": READS}, {"misread": True})],
)
def test_known_chains_are_recovered_and_em_never_descends(design, options):
    result = fit(inspections(1, units=4000, **design), **options)
    assert matrix(result.transitions) == pytest.approx(WEAR, abs=0.012)
    assert len(result._history) > 2 and (np.diff(result._history) >= 0).all()
    if options:
        assert matrix(result.reads) == pytest.approx(READS, abs=0.02)


@pytest.mark.parametrize("blanks", [False, True])
def test_wear_given_a_roller_that_changes_between_visits(blanks):
    records = inspections(2, units=5000, seen=0.5, roller=True)
    if blanks:
        records.loc[::7, "roller"] = None
        records.loc[::5, "state"] = None
    result = fit(records, given="roller")
    assert matrix(result.transitions["normal"]) == pytest.approx(WEAR, abs=0.025)
    assert matrix(result.transitions["high"]) == pytest.approx(FAST_WEAR, abs=0.025)


def test_a_fixed_given_is_the_same_as_separate_fits():
    records = inspections(4, seen=0.4)
    records["site"] = np.where(records["unit"] % 2, "north", "south")
    apart = {site: fit(records, where={"site": site}) for site in ("north", "south")}
    records.loc[records.duplicated("unit"), "site"] = None
    together = fit(records, given="site")
    for site, result in apart.items():
        expected = pytest.approx(matrix(result.transitions), abs=1e-5)
        assert matrix(together.transitions[site]) == expected
    assert together.log_likelihood == pytest.approx(sum(r.log_likelihood for r in apart.values()))


def test_the_time_unit_only_rescales():
    records = inspections(5, seen=0.5)
    expected = pytest.approx(matrix(fit(records).transitions))
    years = fit(records.assign(time=records["time"] / 8766), step=1 / 8766, time_unit="years")
    days = pd.Timestamp("2020-01-06") + pd.to_timedelta(7 * records["time"], unit="D")
    dated = fit(records.assign(time=days), step=7)
    assert (matrix(years.transitions), years.origin.time_unit) == (expected, "hour")
    assert (matrix(dated.transitions), dated.origin.time_unit) == (expected, "week")


def test_a_repair_is_not_a_transition():
    records = visits("abbaab").assign(repaired=[0, 0, 1, 0, 0, 0])
    assert fit(records).transitions["b"] == {"a": 0, "b": 1}


def test_what_cannot_be_identified_is_said():
    result = fit(inspections(1, steps=2, reads=READS), misread=True)
    assert any("cannot settle" in notice for notice in result.notices)
    assert result.intervals["good"]["worn"] == (0, 1)
    assert result._document()["covariance"] is None


@pytest.mark.parametrize(
    ("records", "options", "message"),
    [
        (visits("a", "b"), {}, "no transition to learn from"),
        (visits(".."), {}, "no row has a state"),
        (visits("ab"), {"step": 5}, "row 2 .* 'b' differs from row 1, of the same unit"),
        (visits("aba"), {"one_way": True, "states": "a,b"}, "row 3 .* 'a' is better than"),
        (visits("ab"), {"one_way": True}, "needs the states in their order"),
        (visits("ab"), {"states": "a,c"}, "row 2 .* 'b' is not in --states"),
        (visits("ab"), {"states": "a,b,a"}, "named once"),
        (visits("ab"), {"step": 0}, "above 0"),
        (visits("ab"), {"step": 1e-9}, "give a longer --step"),
        (visits("ab"), {"misread_rate": 0.7}, "below 0.5"),
        (visits("ab"), {"given": "roller"}, "no column 'roller'"),
        (visits(map(str, range(40))), {}, "40 different states"),
    ],
)
def test_faults(records, options, message):
    with pytest.raises(vml.VmlError, match=message):
        fit(records, **options)


@pytest.mark.parametrize("given", [None, "roller"])
def test_the_file_drops_into_a_components_next(run, tmp_path, given):
    inspections(6, seen=0.6, roller=True).to_csv(tmp_path / "visits.csv", index=False)
    outputs = [word for name in ("w.yaml", "w.csv", "w.svg") for word in ("-o", tmp_path / name)]
    flags = ["--given", given] if given else []
    outcome = run("fit", "inspections", tmp_path / "visits.csv", "--json", *flags, *outputs)
    transitions = outcome.json["transitions"]
    assert len(pd.read_csv(tmp_path / "w.csv")) == (18 if given else 9)
    assert YAML(typ="safe").load(tmp_path / "w.yaml")["fitted_on"]["file"] == "visits.csv"

    leaves = {"states": STATES, "initial": "good", "next": {"from": str(tmp_path / "w.yaml")}}
    roller = {"states": ["normal", "high"], "initial": "normal", "next": {"normal": "high"}}
    model = vml.load(
        {
            "format": 1,
            "horizon": 5,
            "components": {"leaves": leaves, "roller": roller},
            "metrics": {"risk": {"final": "leaves == failed"}},
        }
    )
    first, later = (matrix(transitions[g] if given else transitions) for g in ("normal", "high"))
    expected = (first @ np.linalg.matrix_power(later, 3))[0, 2]
    assert model.evaluate().metrics["risk"] == pytest.approx(expected, rel=1e-12)
    assert f"leaves.next.{'high.' if given else ''}good.worn" in model.definition.estimates[0].paths


def test_bridge_decks(reference_data):
    """Nearly every deck is seen each year, so EM must stay close to plain counting."""
    decks = pd.read_csv(reference_data / "nbi_ny_decks.csv").sort_values(["bridge", "year"])
    after = decks.groupby("bridge").shift(-1)
    yearly = after.deck[(after.year == decks.year + 1) & (decks.deck == 8)]
    result = fit(decks, unit="bridge", time="year", state="deck")
    assert result.transitions["8"]["7"] == pytest.approx((yearly == 7).mean(), abs=0.002)
