"""What a choice made in this round is worth to later ones."""

from beamscout.policy.compiled import Floats, Ints, subroutine
from beamscout.policy.track.state import UNMEASURED, Own

_INERTIA = 0.002
"""A handover must gain at least this, so that the client does not wander among dead APs."""
_DOUBTED_SPREADS, _EXTRA_TOLLS = 0.5, 2.0
"""Without memory in the links, a small lead is only noise in the forecast. It must then exceed this part of
the current arm's spread, and repay this many handovers more."""
_CHECKING = 0.001
"""The part of the goodput spent on arms that the belief has written off, in case it is wrong."""
_CURIOSITY = 3e-4
"""Per round of age: the odds that an arm never read hereabouts would prove the best."""


@subroutine
def price_later_rounds(rates: Floats, own: Own, shortlist: Ints, handover: float) -> None:
    """Set what each arm is worth now and soon, and what being on it, or reading it, is worth later."""
    client, arms = own.client[0], own.arms
    caution = 1 - client.agility if handover > 0 else 0.0
    noise = given_up = 0.0
    for index in shortlist:
        if arms[index].toll == 0:
            noise = max(noise, arms[index].spread * arms[index].share)
    leader, first, second = shortlist[0], -1e9, 0.0
    for index in shortlist:
        arm = arms[index]
        rate = arm.mean if arm.level == UNMEASURED else rates[arm.level]
        arm.now = arm.share * rate
        wobble = caution * min(max(arm.mean - arm.steady, -arm.spread), arm.spread)
        arm.soon = arm.share * (arm.mean - wobble + arm.lasting * (rate - arm.mean))
        arm.soon = max(arm.soon - caution * _DOUBTED_SPREADS * noise * min(4 * arm.toll, 1.0), 0.0)
        if arm.toll == 0:
            given_up = max(given_up, arm.now)
        worth = arm.soon * (1 - arm.toll / client.payback)
        if worth > first:
            leader, first, second = index, worth, max(first, second)
        else:
            second = max(second, worth)
    # Among hundreds of beams, no single one is likely to be the best.
    crowding = min(max(12 / len(arms), 0.08), 1.0)
    best, extra = arms[leader], caution * _EXTRA_TOLLS * handover * given_up
    for index in shortlist:
        arm = arms[index]
        arm.stay = arm.insight = arm.upset = 0.0
        if arm.ap != best.ap:
            # Away from the leader, the client either falls behind or pays to go there later.
            going_later = handover * best.soon + (extra if best.toll > 0 else 0.0)
            arm.stay -= min(client.payback * (best.soon - arm.soon), going_later)
        if arm.toll > 0:
            arm.stay -= _INERTIA + extra
        if arm.level != UNMEASURED:
            continue
        kept, rival = arm.share * (1 - arm.toll / client.payback), second if index == leader else first
        improvement = -max(kept * arm.mean, rival)
        for level in range(len(rates)):
            worth = kept * (arm.mean + arm.lasting * (rates[level] - arm.mean))
            improvement += own.pmf[index, level] * max(worth, rival)
            arm.upset += own.pmf[index, level] if worth > rival else 0.0
        if client.insight:
            # A reading can also be put off, which is cheap while the last one is young.
            rounds = 0.5 + 1 / (4 / arm.age + 1 / client.horizon)
            headroom = max(kept - first, 0.0)
            curiosity = _CURIOSITY * crowding / (1 + arm.familiarity) * headroom
            curiosity += _CHECKING / len(arms) * first * min(5 * headroom, 1.0)
            arm.insight = rounds * improvement + curiosity * min(arm.age, client.rounds)
