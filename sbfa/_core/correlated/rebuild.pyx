"""Split, merge, create or remove a correlated factor, and fit all that this touches afresh."""

from libc.math cimport INFINITY, fabs, log

from sbfa._core.correlated.block cimport Block
from sbfa._core.correlated.block_posterior cimport BlockPosterior
from sbfa._core.correlated.frames cimport FrameChooser
from sbfa._core.correlated.guesses cimport grow, shrink
from sbfa._core.correlated.laplace cimport Laplace
from sbfa._core.correlated.stepwise cimport Stepwise
from sbfa._core.shared.kernels cimport sbfa_below, sbfa_uniform
from sbfa._core.shared.state cimport State
from sbfa._core.shared.step cimport Context, Step

cdef double SPLIT_SHARE = 0.65
cdef int SCORING_STEPS = 3, GREEDY_ROUNDS = 3
# The search makes only those changes beyond the inner columns that gain this much, so that what the
# move does not concern mostly stays as it is.
cdef double OUTER_BAR = 3

# An attempt that falls short of the old block by more than a margin goes on with a chance that
# fades by the given scale. A guess is allowed more than any factor's parameters cost. A mode's
# margin is an argument, so that tests can make it matter.
cdef double GUESS_MARGIN = 40, GUESS_MARGIN_PER_COLUMN = 3, GUESS_SCALE = 10
cdef double MODE_SCALE = 1.4
# The linear model misjudges large changes: they widen the margin, and earn a second round.
cdef double GAIN_MARGIN = 0.2, LARGE_GAIN = 15
# Handing loadings over fits better at first than a merge, but seldom leads to the better pattern.
cdef double MERGE_HEAD_START = 25


cdef class Rebuild(Step):
    """A reversible jump for a block of variables, by way of a mode (Tjelmeland and Hegstad, 2001).

    From a guess with one factor more or fewer, a stepwise search finds the block's best pattern.
    The proposal is a pattern near that one, with parameters from Laplace's approximation. The same
    search back from the proposal gives the density of the way back. Columns count without order or
    sign, so a block is compared with a mode in the arrangement that is closest to it.

    With `greedy` it moves between the modes themselves, by their approximate masses. That finds
    structure far sooner, but does not keep the posterior: it is for warm-up.
    """

    name = "rebuilding"
    moves = ("factor birth", "factor death", "factor split", "factor merge")
    leaves_stale = frozenset({"factors"})

    cdef double attempts, margin
    cdef bint greedy
    cdef FrameChooser chooser
    cdef BlockPosterior posterior
    cdef Laplace laplace
    cdef Stepwise stepwise
    cdef Block old, new, mode, trial, arranged
    cdef double log_going_on  # the chance that the last search had of not being given up

    def __init__(self, Context context, double attempts, bint greedy=False, double margin=4):
        super().__init__(context)
        self.attempts, self.greedy, self.margin = attempts, greedy, margin
        self.chooser = FrameChooser(context)
        self.posterior = BlockPosterior(context)
        self.laplace = Laplace(self.posterior)
        self.stepwise = Stepwise(self.laplace)
        self.old, self.new, self.mode, self.trial, self.arranged = [
            Block(self.model.stride) for _ in range(5)
        ]

    cdef int apply(self, State state) except -1 nogil:
        cdef bint has_host, grows
        cdef int column
        self.scratch.has_factors = False
        for _ in range(self.repeats(self.attempts)):
            if not self.choose_frame(state):
                continue
            has_host = self.chooser.has_host
            grows = state.pattern.n_columns - self.chooser.frame.n_outer == has_host
            if grows and state.pattern.n_columns == self.model.max_factors:
                continue
            # The search meets the outer columns in their order, which must not tell of the past.
            for column in range(1, self.chooser.frame.n_outer):
                state.swap_columns(column, sbfa_below(self.random, column + 1))
            self.posterior.take_up(state, &self.chooser.frame)
            self.old.load(state, &self.chooser.frame)
            if self.jump(state, 2 * has_host + (not grows), grows):
                for column in range(state.pattern.n_columns):
                    state.log_odds[column] = self.model.draw_log_odds(
                        self.random, state.column_sizes[column]
                    )
        return 0

    cdef int choose_frame(self, State state) except -1 nogil:
        cdef bint has_host = sbfa_uniform(self.random) < SPLIT_SHARE
        return self.chooser.choose(state, has_host + (sbfa_uniform(self.random) < 0.5), has_host)

    cdef int jump(self, State state, int move, bint grows) except -1 nogil:
        cdef int column, n_outer = self.old.frame.n_outer
        cdef double[2] log_odds
        cdef double log_ratio = self.compare_modes(grows) if self.greedy else self.propose(grows)
        if not log_ratio > -INFINITY:
            return self.accept(move, -INFINITY)
        if not self.greedy:
            log_ratio -= self.chooser.log_chance_as_chosen(state)
        for column in range(n_outer, self.new.n_columns):
            if sbfa_uniform(self.random) < 0.5:
                self.new.negate(column)
        for column in range(n_outer, self.old.n_columns):
            log_odds[column - n_outer] = state.log_odds[column]
        if not self.new.store(state):
            log_ratio = -INFINITY
        elif not self.greedy:
            log_ratio += self.chooser.log_chance(state)
            if log_ratio > -INFINITY:
                log_ratio += self.log_way_back(not grows)
        if self.accept(move, log_ratio):
            return True
        self.old.store(state)
        for column in range(n_outer, self.old.n_columns):
            state.log_odds[column] = log_odds[column - n_outer]
        return False

    cdef double propose(self, bint grows) noexcept nogil:
        """Set `new`. Returns its log target less its log density, less the old one's log target."""
        if not self.find_mode(self.old, grows, True):
            return -INFINITY
        self.new.copy(self.mode)
        cdef double log_density = self.stepwise.scan(self.new, None, self.random)
        log_density += self.log_going_on
        if not self.laplace.climb(self.new, SCORING_STEPS):
            return -INFINITY
        self.laplace.draw(self.new, self.random)
        cdef double log_target = self.log_target(self.new)
        if not log_target > -INFINITY or arrange(self.new, self.mode):
            return -INFINITY
        log_density += self.laplace.log_density(self.new)
        return log_target - log_density - self.log_target(self.old)

    cdef double log_way_back(self, bint grows) noexcept nogil:
        if not self.find_mode(self.new, grows, False):
            return -INFINITY
        self.arranged.copy(self.old)
        arrange(self.arranged, self.mode)
        cdef double log_density = self.stepwise.scan(self.mode, self.arranged, self.random)
        if not (log_density > -INFINITY and self.laplace.climb(self.mode, SCORING_STEPS)):
            return -INFINITY
        return self.log_going_on + log_density + self.laplace.log_density(self.arranged)

    cdef double compare_modes(self, bint grows) noexcept nogil:
        if not (self.find_mode(self.old, grows, True) and self.settle(self.mode)):
            return -INFINITY
        cdef double log_mass = self.laplace.log_mass
        self.new.copy(self.mode)
        self.mode.copy(self.old)
        return log_mass - self.laplace.log_mass if self.settle(self.mode) else -INFINITY

    cdef bint find_mode(self, Block start, bint grows, bint may_give_up) noexcept nogil:
        """Set `mode`, and begin its flips. False if that fails, or is given up as hopeless."""
        cdef double before, gain, lead, bar = 0 if self.greedy else OUTER_BAR
        self.log_going_on = 0
        self.mode.copy(start)
        if not grows:
            gain = self.guess_fewer(start) - self.posterior.log_likelihood(start)
            gain += GUESS_MARGIN + GUESS_MARGIN_PER_COLUMN * start.n_columns
            if not self.goes_on(gain / GUESS_SCALE, may_give_up):
                return False
        elif not grow(self.mode, self.posterior, self.random):
            return False
        self.trial.copy(start)
        if not self.laplace.climb(self.trial, 0):
            return False
        before = self.laplace.log_mass
        if not self.begin(self.mode):
            return False
        gain = self.stepwise.improve(self.mode, bar)
        lead = self.laplace.log_mass + gain - before
        if not self.goes_on((lead + self.margin + GAIN_MARGIN * gain) / MODE_SCALE, may_give_up):
            return False
        if gain > LARGE_GAIN:
            if not self.begin(self.mode):
                return False
            gain = self.stepwise.improve(self.mode, bar)
        return gain == 0 or self.begin(self.mode)

    cdef double guess_fewer(self, Block start) noexcept nogil:
        """Set `mode` to the best of the guesses, and return its log likelihood."""
        cdef int way
        cdef double log_likelihood, best = -INFINITY
        for way in range(3 if start.n_columns - start.frame.n_outer == 2 else 1):
            self.trial.copy(start)
            if way == 1:
                self.trial.swap_last_columns()
            shrink(self.trial, way == 2, self.model.has_pairs)
            log_likelihood = self.posterior.log_likelihood(self.trial)
            if log_likelihood + MERGE_HEAD_START * (way == 2) >= best:
                best = log_likelihood
                self.mode.copy(self.trial)
        return best

    cdef bint goes_on(self, double log_chance, bint may_give_up) noexcept nogil:
        if log_chance >= 0:
            return True
        self.log_going_on += log_chance
        return not may_give_up or log(sbfa_uniform(self.random)) < log_chance

    cdef bint begin(self, Block block) noexcept nogil:
        if not self.laplace.climb(block, SCORING_STEPS):
            return False
        self.stepwise.begin(block)
        return True

    cdef bint settle(self, Block block) noexcept nogil:
        for _ in range(GREEDY_ROUNDS):
            if not self.begin(block):
                return False
            if self.stepwise.improve(block, 0) == 0:
                break
        return self.laplace.climb(block, SCORING_STEPS)

    cdef double log_target(self, Block block) noexcept nogil:
        cdef double log_likelihood = self.posterior.log_likelihood(block)
        if not log_likelihood > -INFINITY:
            return -INFINITY
        return log_likelihood + self.posterior.log_prior(block)


cdef bint arrange(Block block, Block mode) noexcept nogil:
    """Order and sign the inner columns to fit the mode's. Returns whether that changed them."""
    cdef int column, last = block.n_columns - 1
    cdef bint changed = last > block.frame.n_outer and (
        fabs(overlap(block, last, mode, last - 1)) + fabs(overlap(block, last - 1, mode, last))
        > fabs(overlap(block, last, mode, last)) + fabs(overlap(block, last - 1, mode, last - 1))
    )
    if changed:
        block.swap_last_columns()
    for column in range(block.frame.n_outer, block.n_columns):
        if overlap(block, column, mode, column) < 0:
            block.negate(column)
            changed = True
    return changed


cdef double overlap(Block block, int column, Block mode, int other) noexcept nogil:
    """Never zero for a column that has loadings, so that it always decides the sign."""
    cdef int row
    cdef double total = 0
    for row in range(block.frame.n_rows):
        total += block.loadings[row, column] * (
            mode.loadings[row, other] / mode.wholes[row] + 1e-9 / mode.frame.units[row]
        )
    return total
