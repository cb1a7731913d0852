"""Maximum likelihood from one starting point, by steps on a quadratic model."""

from dlrisk.core.arrays import FloatArray
from dlrisk.volatility.kernels.compiling import inlined, kernel, variable
from dlrisk.volatility.kernels.elementary import is_finite
from dlrisk.volatility.kernels.layout import SLOTS, Record
from dlrisk.volatility.kernels.likelihood import differentiate, evaluate, measure, score_products

_RIDGE = 1.0  # keeps steps modest along directions that the data say nothing about
_SLACK = 1e-10
_MOST_PIVOTS = 40


@kernel
def inner(left: FloatArray, right: FloatArray) -> float:
    """The inner product of two vectors of parameters."""
    result = 0.0
    for i in range(SLOTS):
        result += left[i] * right[i]
    return result


@kernel
def copy_fit(source: Record, destination: Record) -> None:
    """Field by field, since assigning a whole record takes seconds to compile."""
    destination.loglikelihood, destination.next_sigma = source.loglikelihood, source.next_sigma
    destination.outlier_share = source.outlier_share
    destination.knows_curvature = source.knows_curvature
    for i in range(SLOTS):
        destination.theta[i] = source.theta[i]
        for j in range(SLOTS):
            destination.covariance[i, j] = source.covariance[i, j]


@kernel
def _multiply(matrix: FloatArray, vector: FloatArray, result: FloatArray) -> None:
    for i in range(SLOTS):
        entry = 0.0
        for j in range(SLOTS):
            entry += matrix[i, j] * vector[j]
        result[i] = entry


@kernel
def invert_information(problem: Record, step: Record, covariance: FloatArray) -> None:
    """Invert the information within the free directions, by making those conjugate."""
    information, direction, image = step.information, step.vectors[0], step.vectors[1]
    for i in range(SLOTS):
        information[i, i] += _RIDGE
        for j in range(SLOTS):
            covariance[i, j] = 0.0
    for slot in range(SLOTS):
        if not problem.free[slot]:
            continue
        _multiply(information, problem.directions[slot], image)
        whole = inner(problem.directions[slot], image)
        if whole > 0:
            _multiply(covariance, image, direction)
            for i in range(SLOTS):
                direction[i] = problem.directions[slot, i] - direction[i]
            curvature = max(inner(direction, image), 1e-12 * whole)
            for i in range(SLOTS):
                for j in range(SLOTS):
                    covariance[i, j] += direction[i] * direction[j] / curvature


@kernel
def update_covariance(fit: Record, step: Record, length: float) -> None:
    """Learn from the move to the trial point: BFGS, with the damping of Powell (1978)."""
    move, change, image = step.move, step.vectors[0], step.vectors[1]
    for i in range(SLOTS):
        change[i] = (fit.gradient[i] - step.trial.gradient[i]) / length
    expected, found = inner(move, step.force), inner(move, change)
    if found < 0.2 * expected:
        weight = 0.8 * expected / (expected - found)
        for i in range(SLOTS):
            change[i] = weight * change[i] + (1 - weight) * step.force[i]
        found = 0.2 * expected
    covariance = fit.covariance
    _multiply(covariance, change, image)
    stretch = 1 + inner(change, image) / found
    for i in range(SLOTS):
        for j in range(SLOTS):
            cross = move[i] * image[j] + image[i] * move[j]
            covariance[i, j] += (stretch * move[i] * move[j] - cross) / found


@kernel
def plan_move(problem: Record, fit: Record, step: Record) -> bool:
    """Find the move that maximises the quadratic model within the constraints.

    Constraints are bound and released one at a time. The region is a product of intervals and a
    simplex, so a violated constraint is never a combination of the bound ones. False means
    that rounding has spoilt the model.
    """
    bound = variable(0)
    for _ in range(_MOST_PIVOTS):
        release = _move_along(problem, fit, step, bound)
        if release >= 0:
            bound -= 1
            step.binding[release] = step.binding[bound]
            continue
        violated = _most_violated(problem, fit, step)
        if violated < 0:
            return True
        for i in range(bound):
            if step.binding[i] == violated or i == SLOTS - 1:
                return False
        step.binding[bound] = violated
        bound += 1
    return False


@kernel
def _move_along(problem: Record, fit: Record, step: Record, bound: int) -> int:
    """The best move that ends on the binding constraints. Gives one that holds it back, or -1."""
    system, move, force = step.system, step.move, step.force
    _multiply(fit.covariance, fit.gradient, move)
    for i in range(SLOTS):
        force[i] = fit.gradient[i]
    for i in range(bound):
        normal = problem.normals[step.binding[i]]
        _multiply(fit.covariance, normal, step.pushes[i])
        for j in range(i + 1):
            system[i, j] = system[j, i] = inner(normal, step.pushes[j])
        system[i, bound] = _excess(problem, fit, step, step.binding[i])
    for i in range(bound):  # Gauss-Jordan elimination, for the Lagrange multipliers
        for j in range(bound):
            if j != i:
                factor = system[j, i] / system[i, i]
                for column in range(i, bound + 1):
                    system[j, column] -= factor * system[i, column]
    for i in range(bound):
        multiplier = system[i, bound] / system[i, i]
        if multiplier < 0:
            return i
        for j in range(SLOTS):
            move[j] -= multiplier * step.pushes[i, j]
            force[j] -= multiplier * problem.normals[step.binding[i], j]
    return -1


@kernel
def _most_violated(problem: Record, fit: Record, step: Record) -> int:
    worst, largest = -1, _SLACK
    for constraint in range(problem.constraints):
        excess = _excess(problem, fit, step, constraint)
        if excess > largest:
            worst, largest = constraint, excess
    return worst


@kernel
def _excess(problem: Record, fit: Record, step: Record, constraint: int) -> float:
    """How far beyond a constraint the move would end."""
    excess = -problem.limits[constraint]
    for i in range(SLOTS):
        excess += problem.normals[constraint, i] * (fit.theta[i] + step.move[i])
    return excess


_MOST_ITERATIONS = 100
_MOST_BACKTRACKS = 8
_ITERATIONS_PER_RESTART = 20


@kernel
def maximise(
    problem: Record, fit: Record, work: FloatArray, step: Record, tolerance: float
) -> float:
    """Climb until the next step promises less than `tolerance`, and give the gain.

    A quasi-Newton method under linear constraints. A warm fit brings the curvature that it learnt
    on the last window. Otherwise, and when that misleads, the scores' outer product gives it.
    """
    restart = not fit.knows_curvature
    evaluate(problem, fit, work)
    at_start = fit.loglikelihood
    for iteration in range(_MOST_ITERATIONS):
        if restart:
            if iteration > 0:
                evaluate(problem, fit, work)
            score_products(problem, fit, work, step.information)
            invert_information(problem, step, fit.covariance)
            fit.knows_curvature = True
        planned = plan_move(problem, fit, step)
        slope = inner(fit.gradient, step.move)
        if planned and -tolerance < slope < 2 * tolerance:
            break
        before = fit.loglikelihood
        if planned and slope > 0 and _line_search(problem, fit, work, step, slope):
            if fit.loglikelihood - before < tolerance / 100:  # at a kink, no slope is small
                break
            restart = (iteration + 1) % _ITERATIONS_PER_RESTART == 0
        elif restart:
            break
        else:
            restart = True
    return fit.loglikelihood - at_start


@inlined
def _line_search(
    problem: Record, fit: Record, work: FloatArray, step: Record, slope: float
) -> bool:
    """Shorten the planned move until it gains enough (Armijo 1966), and make it."""
    trial, length = step.trial, 1.0
    for _ in range(_MOST_BACKTRACKS):
        for i in range(SLOTS):
            trial.theta[i] = fit.theta[i] + length * step.move[i]
        measure(problem, trial, work)
        gain = trial.loglikelihood - fit.loglikelihood
        usable, enough = is_finite(gain + trial.next_sigma), gain > 1e-3 * length * slope
        if usable and enough:
            differentiate(problem, trial, work)
            usable = is_finite(inner(trial.gradient, trial.gradient))
        if usable and enough:
            update_covariance(fit, step, length)
            fit.loglikelihood, fit.next_sigma = trial.loglikelihood, trial.next_sigma
            fit.outlier_share = trial.outlier_share
            for i in range(SLOTS):
                fit.theta[i], fit.gradient[i] = trial.theta[i], trial.gradient[i]
            return True
        top_of_parabola = length * slope / (2 * (length * slope - gain))
        length *= max(top_of_parabola, 0.1) if usable else 0.1
    return False
