"""The domains, the trail that restores them, and the events that say why they changed."""

import cython
from cython.cimports.libc.stdlib import free
from cython.cimports.libc.string import memcpy, memset
from cython.cimports.xsolve.engine.arena import Arena
from cython.cimports.xsolve.engine.layout import Template, rank_in, value_in
from cython.cimports.xsolve.engine.store import (
    BLOCK_BITS,
    BY_ASSIGNMENT,
    BY_BOUNDS,
    BY_HOLES,
    BY_IMPORT,
    HALT_ASKED,
    HALT_MEMORY,
    LOG_ALL,
    ON_DOMAIN,
    ON_FIXED,
    ON_MAX,
    ON_MIN,
    ROOT,
    Event,
    Hole,
    Level,
    Move,
    Variable,
)
from cython.cimports.xsolve.engine.types import (
    DEBUG,
    EQ,
    FAIL,
    GE,
    HUGE_INT,
    NE,
    Atom,
    bit,
    debug_assert,
    highest_bit,
    i32,
    i64,
    is_opposite,
    lowest_bit,
    opposite,
    plain,
    popcount,
    reserve,
    resize,
    u64,
    variable_of,
    view_of,
)

from xsolve.model.domain import Domain


class Store:
    """The fields and the contracts of the methods are in store.pxd."""

    def __init__(self) -> None:
        self.arena = Arena()
        self.templates: dict[tuple[object, bool], Template] = {}
        self.head = self.tail = -1
        self.cause = BY_IMPORT

    def __dealloc__(self) -> None:
        free(self.vars)
        free(self.bound)
        free(self.root_bound)
        free(self.latest)
        free(self.versions)
        free(self.holes)
        free(self.levels)
        free(self.undos)
        free(self.events)
        free(self.reason)
        free(self.kept)
        free(self.moves)

    def new_variable(self, domain: Domain, enumerable: bool = False) -> int:
        """Adds a variable, at the root, and returns its view. A wide one ignores the gaps."""
        return self.add_variable(self.template(domain, enumerable))

    def new_variables(self, domain: Domain, count: i32, enumerable: bool = False) -> range:
        """Adds several with one domain, and returns their views."""
        template = self.template(domain, enumerable)
        for _ in range(count):
            self.add_variable(template)
        return range(view_of(self.n_vars - count), view_of(self.n_vars), view_of(1))

    def template(self, domain: Domain, enumerable: cython.bint) -> Template:
        key = (domain.ranges, enumerable)
        template: Template = self.templates.get(key)
        if template is None:
            template = self.templates[key] = Template(domain, self.arena, enumerable)
        return template

    def reserve_variable(self) -> cython.int:
        capacity = self.var_capacity
        if self.n_vars == capacity and not (
            reserve(cython.address(self.vars), cython.address(capacity), self.n_vars + 1)
            and resize(cython.address(self.bound), view_of(capacity))
            and resize(cython.address(self.root_bound), view_of(capacity))
            and resize(cython.address(self.latest), view_of(capacity))
            and resize(cython.address(self.versions), capacity)
        ):
            raise MemoryError
        self.var_capacity = capacity
        return 0

    def add_variable(self, template: Template) -> i32:
        debug_assert(self.level == 0)  # the trail points into the arrays that may move
        self.reserve_variable()
        d = self.vars + self.n_vars
        memset(d, 0, cython.sizeof(Variable))
        d.layout = template.layout
        d.size = template.size
        d.binary = d.size == 2
        d.holes = -1
        d.fixed_at = ROOT
        if template.bits != cython.NULL:
            n_words = (d.layout.count + 63) >> 6
            d.bits = self.arena.new_u64(n_words)
            memcpy(d.bits, template.bits, n_words * cython.sizeof(u64))
        x = view_of(self.n_vars)
        self.bound[x] = self.root_bound[x] = d.layout.first
        self.bound[opposite(x)] = self.root_bound[opposite(x)] = -template.last
        self.latest[x] = self.latest[opposite(x)] = ROOT
        self.versions[self.n_vars] = 0
        self.n_vars += 1
        return x

    def bounds(self, x: i32) -> tuple[int, int]:
        return self.min(x), self.max(x)

    def count(self, x: i32) -> int:
        return self.size(x)

    def has(self, x: i32, v: i64) -> bool:
        return self.contains(x, v)

    def wide(self, x: i32) -> bool:
        return self.is_wide(x)

    def values(self, x: i32) -> list[int]:
        found = []
        v = self.min(x)
        while v < HUGE_INT:
            found.append(v)
            v = self.next(x, v)
        return found

    def ranked_values(self, x: i32) -> list[int]:
        """The value of each bit of a bitset, whether or not it is in the domain."""
        return [self.value(x, r) for r in range(self.n_ranks(x))]

    def halt(self) -> None:
        """Makes the engine unwind soon. Any thread may call it."""
        self.halted = self.halted or HALT_ASKED

    def set_learning(self, learning: cython.bint) -> None:
        """At the root: whether to record what explanations need."""
        debug_assert(self.level == 0 or self.learning or not learning or self.halted != 0)
        self.learning = learning
        for i in range(self.n_vars if learning else 0):
            d = self.vars + i
            if d.bits != cython.NULL and not d.binary and d.removed_at == cython.NULL:
                d.removed_at = self.arena.new_i32(d.layout.count)
                for r in range(d.layout.count if d.size < d.layout.count else 0):
                    if not d.bits[r >> 6] & bit(r):
                        d.removed_at[r] = ROOT

    def out_of_memory(self) -> cython.bint:
        self.halted = HALT_MEMORY
        return False

    def is_sound(self, x: i32) -> cython.bint:
        """For assertions: whether a domain's bounds, size and bits agree."""
        x = plain(x)
        low, high = self.min(x), self.max(x)
        if not self.root_min(x) <= low <= high <= self.root_max(x):
            return False
        if self.is_wide(x):
            return self.size(x) == high - low + 1
        count: i64 = 0
        for w in range(self.first_word(x), self.last_word(x) + 1):
            count += popcount(self.words(x)[w])
        return count == self.size(x) and self.contains(x, low) and self.contains(x, high)

    def next(self, x: i32, v: i64) -> i64:
        if v >= self.max(x):
            return HUGE_INT
        if v < self.min(x):
            return self.min(x)
        d = self.variable(x)
        v += 1
        if d.bits == cython.NULL:
            while self.find_hole(x, v) >= 0:
                v += 1
            return v
        r = rank_in(cython.address(d.layout), v)
        w = r >> 6
        word: u64 = d.bits[w] & ~(bit(r) - 1)
        while word == 0:
            w += 1
            word = d.bits[w]
        return value_in(cython.address(d.layout), 64 * w + lowest_bit(word))

    def previous(self, x: i32, v: i64) -> i64:
        if v <= self.min(x):
            return -HUGE_INT
        if v > self.max(x):
            return self.max(x)
        d = self.variable(x)
        if d.bits == cython.NULL:
            v -= 1
            while self.find_hole(x, v) >= 0:
                v -= 1
            return v
        r = rank_in(cython.address(d.layout), v)
        w = r >> 6
        word: u64 = d.bits[w] & (bit(r) - 1)
        while word == 0:
            w -= 1
            word = d.bits[w]
        return value_in(cython.address(d.layout), 64 * w + highest_bit(word))

    def find_hole(self, x: i32, v: i64) -> i32:
        hole = self.variable(x).holes
        while hole >= 0 and self.holes[hole].value != v:
            hole = self.holes[hole].previous
        return hole

    def raise_min(self, x: i32, v: i64, hint: i32) -> cython.bint:
        debug_assert(v > self.min(x))
        if v > self.max(x):
            return self.refuse(Atom(x, GE, v), hint)
        d = self.variable(x)
        if d.binary:
            self.fix_binary(x, Atom(x, GE, v), hint)
            return True
        self.open(x)
        old_size = d.size
        if d.bits == cython.NULL:
            reached = -self.previous(opposite(x), 1 - v) if is_opposite(x) else self.next(x, v - 1)
            d.size -= reached - self.bound[x]
        elif is_opposite(x):
            reached = -self.cut_above(d, -self.bound[x], -v)
        else:
            reached = self.cut_below(d, self.bound[x], v)
        if reached > v and self.learning:
            self.move_bound(x, v, self.cause, hint)
            self.move_bound(x, reached, BY_HOLES, 0)
        else:
            self.move_bound(x, reached, self.cause, hint)
        self.close(x, ON_MIN << is_opposite(x), old_size)
        return True

    def cut_below(self, d: cython.pointer[Variable], old: i64, v: i64) -> i64:
        """Drops the values old..v-1 from a bitset and returns its new minimum."""
        r = rank_in(cython.address(d.layout), v)
        last = r >> 6
        for w in range(rank_in(cython.address(d.layout), old) >> 6, last):
            d.size -= popcount(d.bits[w])
        below: u64 = d.bits[last] & (bit(r) - 1)
        if below:
            d.size -= popcount(below)
            self.set_word(d.bits + last, d.bits[last] ^ below)
        while d.bits[last] == 0:
            last += 1
        return value_in(cython.address(d.layout), 64 * last + lowest_bit(d.bits[last]))

    def cut_above(self, d: cython.pointer[Variable], old: i64, v: i64) -> i64:
        """Drops the values v+1..old from a bitset and returns its new maximum."""
        r = rank_in(cython.address(d.layout), v + 1)
        first = r >> 6
        for w in range(first + 1, (rank_in(cython.address(d.layout), old) >> 6) + 1):
            d.size -= popcount(d.bits[w])
        above: u64 = d.bits[first] & ~(bit(r) - 1)
        if above:
            d.size -= popcount(above)
            self.set_word(d.bits + first, d.bits[first] ^ above)
        while d.bits[first] == 0:
            first -= 1
        return value_in(cython.address(d.layout), 64 * first + highest_bit(d.bits[first]))

    def fix_binary(self, x: i32, atom: Atom, hint: i32) -> cython.void:
        """Fixes a view with two values to its maximum."""
        d = self.variable(x)
        debug_assert(d.size == 2)
        self.set(cython.address(d.size), 1)
        self.set(self.bound + x, self.max(x))
        self.set_word(d.bits, bit(0 if is_opposite(x) else d.layout.count - 1))
        if self.level == 0:
            self.root_bound[x] = self.bound[x]
        if d.logged or self.learning:
            d.fixed_at = self.log(atom, self.cause, hint)
        else:
            d.fixed_at = ROOT
        self.removed += 1
        self.enqueue(variable_of(x), ON_DOMAIN | ON_FIXED | ON_MIN << is_opposite(x))

    def remove(self, x: i32, v: i64, hint: i32) -> cython.bint:
        if not self.contains(x, v):
            return True
        d = self.variable(x)
        if d.size == 1:
            return self.refuse(Atom(x, NE, v), hint)
        if d.binary:
            self.fix_binary(x if v == self.min(x) else opposite(x), Atom(x, NE, v), hint)
            return True
        self.open(x)
        old_size = d.size
        position: i32 = ROOT
        if d.logged == LOG_ALL or self.learning:
            position = self.log(Atom(x, NE, v), self.cause, hint)
        if d.bits != cython.NULL:
            r = rank_in(cython.address(d.layout), v)
            self.set_word(d.bits + (r >> 6), d.bits[r >> 6] ^ bit(r))
            d.size -= 1
            if d.removed_at != cython.NULL:
                d.removed_at[r] = position + 1 if self.level > 0 else ROOT
        elif self.learning or self.min(x) < v < self.max(x):
            if not reserve(
                cython.address(self.holes), cython.address(self.hole_capacity), self.n_holes + 1
            ):
                return self.out_of_memory()
            self.holes[self.n_holes] = Hole(v, position, d.holes)
            self.set(cython.address(d.holes), self.n_holes)
            self.set(cython.address(self.n_holes), self.n_holes + 1)
        changes: i32 = 0
        if v == self.min(x):
            self.move_bound(x, self.next(x, v), BY_HOLES, 0)
            changes = ON_MIN
        elif v == self.max(x):
            self.move_bound(opposite(x), -self.previous(x, v), BY_HOLES, 0)
            changes = ON_MAX
        if d.bits == cython.NULL:
            d.size = self.max(x) - self.min(x) + 1
        self.close(x, changes, old_size)
        return True

    def assign(self, x: i32, v: i64, hint: i32) -> cython.bint:
        if not self.contains(x, v):
            return self.refuse(Atom(x, EQ, v), hint)
        d = self.variable(x)
        if d.size == 1:
            return True
        if d.binary:
            self.fix_binary(x if v == self.max(x) else opposite(x), Atom(x, EQ, v), hint)
            return True
        self.open(x)
        d.fixed_at = ROOT
        if d.logged or self.learning:
            d.fixed_at = self.log(Atom(x, EQ, v), self.cause, hint)
        if d.bits != cython.NULL:
            r = rank_in(cython.address(d.layout), v)
            self.set_word(d.bits + (r >> 6), bit(r))
        changes: i32 = ON_DOMAIN | ON_FIXED
        if v > self.min(x):
            self.move_bound(x, v, BY_ASSIGNMENT, 0)
            changes |= ON_MIN
        if v < self.max(x):
            self.move_bound(opposite(x), -v, BY_ASSIGNMENT, 0)
            changes |= ON_MAX
        self.removed += min(d.size - 1, 1 << 20)
        d.size = 1
        self.enqueue(variable_of(x), changes)
        return True

    def keep_bits(self, x: i32, w: i32, mask: u64, hint: i32) -> cython.bint:
        d = self.variable(x)
        debug_assert(self.first_word(x) <= w <= self.last_word(x) or d.bits[w] == 0)
        gone: u64 = d.bits[w] & ~mask
        if gone == 0:
            return True
        old_size = d.size
        if self.learning or d.logged == LOG_ALL or d.binary or not self.level:
            while gone:
                if not self.remove(x, self.value(x, 64 * w + lowest_bit(gone)), hint):
                    return False
                gone &= gone - 1
            return True
        if popcount(gone) == old_size:
            return self.fail(hint)
        self.open(x)
        self.set_word(d.bits + w, d.bits[w] ^ gone)
        d.size -= popcount(gone)
        changes: i32 = 0
        low, high = self.min(x), self.max(x)
        if low == self.value(x, 64 * w + lowest_bit(gone)):
            self.bound[x] = self.next(x, low)
            changes = ON_MIN
        if high == self.value(x, 64 * w + highest_bit(gone)):
            self.bound[opposite(x)] = -self.previous(x, high)
            changes |= ON_MAX
        self.close(x, changes, old_size)
        return True

    def open(self, x: i32) -> cython.void:
        """Before a change: saves size and bounds, once per level."""
        d = self.variable(x)
        if d.saved != self.stamp:
            d.saved = self.stamp
            self.save(cython.address(d.size))
            self.save(self.bound + x)
            self.save(self.bound + opposite(x))

    def move_bound(self, x: i32, v: i64, cause: i32, hint: i32) -> cython.void:
        debug_assert(v > self.min(x) and self.variable(x).saved == self.stamp)
        if self.learning or self.variable(x).logged == LOG_ALL:
            position = self.log(Atom(x, GE, v), cause, hint)
            if self.learning and position != ROOT:
                self.link(position)
        if self.n_moves < self.wanted_moves:
            self.moves[self.n_moves] = Move(x, cause, hint)
            self.n_moves += 1
        self.bound[x] = v
        if self.level == 0:
            self.root_bound[x] = v

    def link(self, position: i32) -> cython.void:
        """Adds an event to its view's list (Myers, "An applicative random-access stack")."""
        events, event = self.events, self.events + position
        latest = self.latest + event.atom.x
        event.previous = latest[0]
        if event.previous != ROOT:
            before = events + event.previous
            middle = events + before.jump
            even: cython.bint = 2 * middle.length == before.length + events[middle.jump].length
            event.jump = middle.jump if even else event.previous
            event.length = before.length + 1
        self.set(latest, position)

    def close(self, x: i32, changes: i32, old_size: i64) -> cython.void:
        """After a change: notes whether it fixed the variable, and queues it."""
        d = self.variable(x)
        if d.size == 1:
            changes |= ON_FIXED
            d.fixed_at = ROOT
            if d.logged or self.learning:
                d.fixed_at = self.log(Atom(plain(x), EQ, self.min(plain(x))), BY_BOUNDS, 0)
        # Capped so that one wide domain does not drown the others in the heuristics' counts.
        self.removed += min(old_size - d.size, 1 << 20)
        self.enqueue(variable_of(x), changes | ON_DOMAIN)

    def enqueue(self, i: i32, changes: i32) -> cython.void:
        d = self.vars + i
        debug_assert(self.is_sound(view_of(i)))
        if DEBUG and self.sink is not None:
            self.sink.on_change(i, self.cause)
        self.clock += 1
        d.changed = self.clock
        version = self.versions + (i >> BLOCK_BITS)
        if version[0] <= self.level_clock:
            self.save(version)
        version[0] = self.clock
        if d.pending == 0:
            d.next = -1
            if self.head < 0:
                self.head = i
            else:
                self.vars[self.tail].next = i
            self.tail = i
        d.pending |= changes

    def log(self, atom: Atom, cause: i32, hint: i32) -> i32:
        """Appends an event and returns its position, which is ROOT at the root."""
        if not reserve(
            cython.address(self.events), cython.address(self.event_capacity), self.n_events + 1
        ):
            self.out_of_memory()
            return ROOT
        event = self.events + self.n_events
        event[0] = Event(atom, self.bound[atom.x], cause, hint, ROOT, self.level, self.n_events, 0)
        self.n_events += 1
        if self.level > 0:
            return self.n_events - 1
        if self.sink is not None:
            self.sink.on_root_event(atom, cause, hint)
        return ROOT

    def push(self) -> cython.void:
        if not reserve(
            cython.address(self.levels), cython.address(self.level_capacity), self.level + 1
        ):
            self.out_of_memory()
            return
        self.levels[self.level] = Level(self.n_undos, self.n_events, self.n_kept)
        self.level += 1
        self.stamp += 1
        self.level_clock = self.clock

    def pop_to(self, level: i32) -> cython.void:
        if level >= self.level:
            return
        mark = self.levels[level]
        undos = self.undos
        for i in range(self.n_undos - 1, mark.undos - 1, -1):
            undos[i].cell[0] = undos[i].old
        if DEBUG and self.sink is not None:
            self.sink.on_retract(level)
        self.n_undos = mark.undos
        self.n_events = mark.events
        self.n_kept = mark.kept
        self.level = level
        self.stamp += 1
        self.level_clock = self.clock

    def keep_reason(self) -> i32:
        start = self.n_kept
        end = start + self.n_reason + 1
        if not reserve(cython.address(self.kept), cython.address(self.kept_capacity), end):
            self.out_of_memory()
            return 0
        if self.level > 0:
            memcpy(self.kept + start, self.reason, self.n_reason * cython.sizeof(Atom))
            self.n_kept = end
            self.kept[self.n_kept - 1].op = FAIL
        self.n_reason = 0
        return ~start

    def because_domain(self, x: i32, when: i32) -> cython.void:
        x = plain(x)
        low, high = self.min_at(x, when), self.max_at(x, when)
        if low == high and self.variable(x).fixed_at < when:
            self.because_eq(x, low)
            return
        self.because_ge(x, low)
        self.because_le(x, high)
        d = self.variable(x)
        if d.bits == cython.NULL:
            hole = d.holes
            while hole >= 0:
                if low < self.holes[hole].value < high and self.holes[hole].position < when:
                    self.because_ne(x, self.holes[hole].value)
                hole = self.holes[hole].previous
        elif not d.binary:
            for r in range(self.rank(x, low) + 1, self.rank(x, high)):
                if d.removed_at[r] > 0 and ROOT < self.hole_position(x, self.value(x, r)) < when:
                    self.because_ne(x, self.value(x, r))

    def because_holes(self, x: i32, low: i64, high: i64) -> cython.void:
        low, high = max(low, self.root_min(x)), min(high, self.root_max(x))
        if low > high:
            return
        if self.is_wide(x):
            for v in range(low, high + 1):
                self.because_ne(x, v)
            return
        for r in range(self.rank(x, low), self.rank(x, high) + 1):
            if self.value(x, r) <= high:
                self.because_ne(x, self.value(x, r))

    def min_at(self, x: i32, when: i32) -> i64:
        v = self.bound[x]
        if v == self.root_bound[x]:
            return v
        d = self.variable(x)
        if d.binary:
            return v if d.fixed_at < when else self.root_bound[x]
        position = self.latest[x]
        while position >= when:
            if self.events[position].jump >= when:
                position = self.events[position].jump
            v = self.events[position].old
            position = self.events[position].previous
        return v

    def position(self, a: Atom) -> i32:
        d = self.variable(a.x)
        if a.op == GE:
            if a.value <= self.root_bound[a.x]:
                return ROOT
            return d.fixed_at if d.binary else self.bound_position(a.x, a.value)
        if a.op == EQ:
            return d.fixed_at
        low, high = self.root_min(a.x), self.root_max(a.x)
        if a.value < low or a.value > high:
            return ROOT
        if d.binary:
            return d.fixed_at if a.value == low or a.value == high else ROOT
        position = self.hole_position(a.x, a.value)
        if position < self.n_events:
            return position
        if a.value < self.min(a.x):
            return self.bound_position(a.x, a.value + 1)
        return self.bound_position(opposite(a.x), 1 - a.value)

    def bound_position(self, x: i32, v: i64) -> i32:
        position: i32 = self.latest[x]
        debug_assert(self.root_min(x) < v <= self.min(x) and (position != ROOT or self.halted != 0))
        while self.events[position].old >= v:
            jump = self.events[position].jump
            position = jump if self.events[jump].old >= v else position
            position = self.events[position].previous
        if self.events[position].cause == BY_ASSIGNMENT:
            return self.variable(x).fixed_at
        return position

    def hole_position(self, x: i32, v: i64) -> i32:
        """The event that removed v by name, ROOT if it never was there, or else n_events."""
        d = self.variable(x)
        if d.bits == cython.NULL:
            hole = self.find_hole(x, v)
            return self.holes[hole].position if hole >= 0 else self.n_events
        r = self.rank(x, v)
        if d.removed_at[r] == ROOT or self.value(x, r) != v:
            return ROOT
        position = d.removed_at[r] - 1
        if 0 <= position < self.n_events:
            atom = self.events[position].atom
            if atom.x == x and atom.op == NE and atom.value == v:
                return position
        return self.n_events
