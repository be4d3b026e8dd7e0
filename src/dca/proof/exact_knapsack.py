"""The most that an attack can save by giving nodes up: a 0-1 knapsack in exact integers.

An item is (size, gain): a node's value, and its price times its threshold.
"""

from math import gcd

Item = tuple[int, int]


class Knapsack:
    """`bound` is never below the best gain. It starts as the fractional knapsack's."""

    def __init__(self, items: list[Item], capacity: int) -> None:
        self._free = sum(gain for size, gain in items if not size)
        items = [(size, gain) for size, gain in items if 0 < size <= capacity and gain]
        # Two different ratios differ by at least 1 / capacity², so this order is exact.
        shift = 2 * capacity.bit_length()
        items.sort(key=lambda item: (item[1] << shift) // item[0], reverse=True)
        if items:
            capacity -= capacity % gcd(*[size for size, _ in items])
        self._items, self._split = items, 0
        self._room, self._greedy = capacity, 0
        rest = 0
        for size, gain in items:
            if size > self._room:
                rest = self._room * gain // size
                break
            self._room -= size
            self._greedy += gain
            self._split += 1
        self.bound = self._free + self._greedy + rest

    def tighten(self, enough: int, effort: int) -> bool:
        """Lower `bound` to the best gain, or to `enough` if that is more.

        It gives up, and returns False, after `effort` states. Starting from the greedy packing,
        items on both sides of the first that does not fit may change sides, nearest first.
        """
        items, split = self._items, self._split
        if self.bound <= max(enough, self._free + self._greedy):
            return True
        best, room = self._greedy, self._room
        for size, gain in items[split:]:
            if size <= room:
                best, room = best + gain, room - size
        best = max(best, enough - self._free)
        grain = gcd(*[gain for _, gain in items])
        split_size, split_gain = items[split]
        fractional = self._greedy * split_size + self._room * split_gain  # times split_size
        states = [(self._room, self._greedy)]  # (room, gain), with the most room first
        low = high = split
        while states and (low > 0 or high < len(items)):
            if high < len(items) and (low == 0 or high - split <= split - low):
                (size, gain), high = items[high], high + 1
            else:
                size, gain, low = -items[low - 1][0], -items[low - 1][1], low - 1
            better = best - best % grain + grain
            if fractional - abs(gain * split_size - size * split_gain) < better * split_size:
                continue
            effort -= len(states)
            if effort < 0:
                return False
            states += [(room - size, total + gain) for room, total in states]
            states.sort(reverse=True)
            # Room can be filled at the next item's rate at best, and an excess shed likewise.
            fill = items[high] if high < len(items) else (1, 0)
            shed = items[low - 1] if low else None
            kept, most = [], -1
            for state in states:
                room, total = state
                if total > most:
                    most = total
                    if room >= 0 and total > best:
                        best, better = total, total + grain
                    rate = fill if room >= 0 else shed
                    if rate and room * rate[1] >= (better - total) * rate[0]:
                        kept.append(state)
            states = kept
        self.bound = self._free + best
        return True
