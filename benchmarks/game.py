"""8 players × 5 multipliers on the Australian offers, against clearing each profile in a loop."""

import tempfile

import numpy as np

import gridfare
from benchmarks.measure import REFERENCE, Figure, best_seconds, command
from gridfare.market_game.market import Bands
from gridfare.market_game.payoffs import Auction

OFFERS = REFERENCE / "data/bids/australia-2022-01-01.csv"
MULTIPLIERS = [1.2, 1.1, 1.0, 0.9, 0.8]
PLAYERS, UP_MW, SAMPLE = 8, 20_000, 3000
PROFILES = len(MULTIPLIERS) ** PLAYERS


def clear_in_a_loop(bands, profiles):
    """Revenue by player. Each profile is sorted and cleared with NumPy, ties in proportion."""
    scales = np.ones((len(profiles), PLAYERS + 1))
    digits = np.unravel_index(profiles, (len(MULTIPLIERS),) * PLAYERS)
    scales[:, :-1] = np.array(MULTIPLIERS)[np.transpose(digits)]
    revenue = np.empty(scales.shape)
    for at, scale in enumerate(scales):
        prices = (bands.price * scale[bands.holder]).round(9)
        order = prices.argsort()
        price = prices[order[bands.mw[order].cumsum().searchsorted(UP_MW)]]
        below, tied = bands.mw * (prices < price), bands.mw * (prices == price)
        accepted = below + tied * ((UP_MW - below.sum()) / tied.sum())
        revenue[at] = price * np.bincount(bands.holder, accepted, PLAYERS + 1)
    return revenue[:, :-1].T


def run():
    options = {"up": UP_MW, "players": PLAYERS, "multipliers": MULTIPLIERS, "periods": "0:1"}
    with gridfare.Client() as client:
        results = [client.game(OFFERS, **options) for _ in range(3)]
    rows, names = results[0].player_bands, [*results[0].screens["player"], ""]
    holder = rows["player"].map(names.index).to_numpy()
    bands = Bands.of(holder, rows["price"].to_numpy(), rows["mw"].to_numpy())

    def tensor():
        return Auction(bands, PLAYERS, np.array(MULTIPLIERS), "up", UP_MW, False).game().utility

    sample = np.random.default_rng(0).choice(PROFILES, SAMPLE, replace=False)
    np.testing.assert_allclose(tensor()[:, sample], clear_in_a_loop(bands, sample), atol=1e-4)
    loop_s = best_seconds(lambda: clear_in_a_loop(bands, sample)) * PROFILES / SAMPLE
    whole_s = min(result.summary["solve_s"] for result in results)
    for name, seconds in (("payoff tensor", best_seconds(tensor)), ("whole analysis", whole_s)):
        yield Figure(
            f"game, {PROFILES:,} profiles, {name}",
            loop_s / seconds,
            "× a Python loop",
            at_least=20,
            detail=f"{seconds:.2f} s against {loop_s:.1f} s, from {SAMPLE:,} profiles",
        )
    with tempfile.TemporaryDirectory() as out:
        flags = ["--up", UP_MW, "--players", PLAYERS, "--out", out]
        listed = ",".join(map(str, MULTIPLIERS))
        seconds, peak_mb = command("game", OFFERS, *flags, "--multipliers", listed)
    detail = f"the whole command on four hours, {seconds:.1f} s"
    yield Figure("game, peak memory", peak_mb, "MB", at_most=1000, detail=detail)
