"""Replays a search over the traveler's states. The record says where to look, and holds no number to trust.

The checker goes depth first from the start, and takes the record's next step at each state that is new. The
step says which link to read there, or which moves to follow. Whatever is not followed counts at its floor.
So, by induction from the end of play, each state gets a lower bound on its cost, whatever the record says.
"""

from fractions import Fraction

from snowbound.certificates.allowance import Allowance
from snowbound.certificates.beliefs.rules import Rules, State, broken_premise
from snowbound.certificates.certificate import Record, Rejected
from snowbound.certificates.reading import fields, listed, wholes
from snowbound.problems.traveler.ctp import CanadianTraveler


def replay(problem: CanadianTraveler, record: Record, bound: Fraction | None, allowance: Allowance) -> int:
    if premise := broken_premise(problem):
        raise Rejected(f"record: one of the kind 'beliefs' proves nothing here, since {premise}")
    if bound is None:
        raise Rejected("it claims that there is no solution, but there is one")
    steps = listed(fields(record, "steps")[0], where="steps")
    play = _Replay(Rules(problem, allowance), steps, allowance)
    proved = play.lower(play.rules.root) * play.rules.unit
    if play.taken < len(steps):
        raise Rejected(f"steps: the search ends after {play.taken:,} of the {len(steps):,}")
    if proved < bound:
        raise Rejected(f"steps: they prove only {proved * 10**6 // bound:,} millionths of the bound")
    return play.inequalities


class _Replay:
    def __init__(self, rules: Rules, steps: list[object], allowance: Allowance) -> None:
        self.rules, self._steps, self._allowance = rules, steps, allowance
        self.taken, self.inequalities = 0, 1
        self._bounds: dict[State, int] = {}
        skeleton = rules.skeleton
        allowance.hold(2 * len(steps) * skeleton.entry_bytes)
        self._work = len(skeleton.places) ** 2 * len(skeleton.links) + skeleton.entry_bytes

    def lower(self, state: State) -> int:
        """A reading leaves fewer links unknown, and no move is idle, so the recursion is shallow."""
        if not state.unknown:
            return self.rules.floor(state)
        if state not in self._bounds:
            self._bounds[state] = self._take_step(state)
        return self._bounds[state]

    def _take_step(self, state: State) -> int:
        rules, where = self.rules, f"steps[{self.taken}]"
        if self.taken == len(self._steps):
            raise Rejected(f"{where}: it is missing")
        step = wholes(self._steps[self.taken], 0, where=where)
        self._allowance.spend(self._work * (1 + len(step)))
        self.taken += 1
        if not step:
            return rules.floor(state)
        if in_sight := rules.in_sight(state):
            if len(step) > 1 or step[0] >= in_sight.bit_length() or not in_sight >> step[0] & 1:
                raise Rejected(f"{where}: it must name one unknown edge that the traveler sees there")
            self.inequalities += 1
            if_open, if_blocked = rules.sights(state, step[0])
            return rules.skeleton.mean(step[0], self.lower(if_open), self.lower(if_blocked))
        moves = rules.moves(state)
        if step != [move.target for move in moves if move.target in step]:
            raise Rejected(f"{where}: it must name moves that the traveler has there, in rising order")
        self.inequalities += len(moves)
        return min(
            cost + self.lower(rules.after(state, target)) if target in step else floor
            for target, cost, floor in moves
        )
