"""Running a study's trials, alone or beside other processes, and reading what they found."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.trial import FrozenTrial, TrialState

from dlrisk.core.errors import DlriskError
from dlrisk.runtime.progress import progress
from dlrisk.tuning.designs import Values, in_order
from dlrisk.tuning.space import Dimension, Range, SearchSettings, Space, holds, scalar

logger = logging.getLogger(__name__)

# From a trial's values and a function to call with each epoch's score, to the final score.
Objective = Callable[[Values, Callable[[int, float], None]], float]

_DIVERGED, _FAILED, _INTERRUPTED = "diverged", "failed", "interrupted"
_ENDED = ("complete", "pruned", _DIVERGED, _FAILED)
_REPEATS = "repeats"  # the interrupted trials whose values a trial tries again
_MOST_ATTEMPTS = 3  # some values may themselves kill the process, by taking all of its memory
_WAIT_SECONDS = 0.5
_FEWEST_FOR_IMPORTANCE = 4


def run_trials(
    study: optuna.Study,
    objective: Objective,
    search: SearchSettings,
    *,
    seed: int,
    first: Mapping[str, Any],
    acts: Callable[[str, Values], bool] = lambda key, drawn: True,
) -> None:
    """Run trials until the study has `search.trials` that have ended, and none is running.

    A trial whose score is not finite, or whose values are refused, fails and counts. One whose
    process died is tried again. Trial 0 takes the values of `first`, as far as the space holds
    them. A trial draws only the keys that `acts` on the values before them.
    """
    space = search.space
    untuned = {key: scalar(value) for key, value in first.items() if holds(space[key], value)}

    def attempt(trial: optuna.Trial) -> float:
        trial.study.sampler = _sampler(trial, seed, untuned)
        drawn: Values = {}
        for key in in_order(space):
            if acts(key, drawn):
                drawn[key] = _value(space[key], _suggest(trial, key, space[key]))
        return _score(trial, partial(objective, drawn))

    silent_since: dict[int, float] = {}
    with progress("Trials", search.trials) as advance:
        shown = 0
        while True:
            _fail_dead_trials(study, silent_since, 2 * search.heartbeat)
            states = [_state(trial) for trial in study.get_trials(deepcopy=False)]
            ended = sum(state in _ENDED for state in states)
            for _ in range(shown, ended):
                advance()
            shown = ended
            if ended + states.count("running") < search.trials:
                study.optimize(attempt, n_trials=1)
            elif "running" in states:
                time.sleep(_WAIT_SECONDS)
            else:
                return


def best_trial(study: optuna.Study, space: Space) -> tuple[int, float, Values]:
    """The number, score and values of the best trial that ran to its end."""
    if not _complete(study):
        errors = [trial.user_attrs.get(_FAILED) for trial in study.get_trials(deepcopy=False)]
        if error := next(filter(None, errors), None):
            raise DlriskError(f"No trial ran to its end. One failed with: {error}")
        raise DlriskError("Every trial diverged. Lower search.space.learning_rate.")
    best = study.best_trial
    values = {key: _value(space[key], best.params[key]) for key in space if key in best.params}
    return best.number, study.best_value, values


def trial_table(study: optuna.Study) -> pd.DataFrame:
    """One row per trial. The value of a pruned one is its last."""
    return pd.DataFrame(
        {
            "number": trial.number,
            "state": _state(trial),
            "value": np.nan if trial.value is None else trial.value,
            "seconds": trial.duration.total_seconds() if trial.duration else np.nan,
            **trial.params,
        }
        for trial in study.get_trials(deepcopy=False)
    )


def importance_table(study: optuna.Study) -> pd.DataFrame:
    """Each parameter's share in reaching a good score, by PED-ANOVA (Watanabe and others, 2023)."""
    enough = len(_complete(study)) >= _FEWEST_FOR_IMPORTANCE
    evaluator = optuna.importance.PedAnovaImportanceEvaluator()
    shares = optuna.importance.get_param_importances(study, evaluator=evaluator) if enough else {}
    return pd.DataFrame(
        {"parameter": pd.Series(shares.keys(), dtype=str), "importance": list(shares.values())}
    )


def _sampler(trial: optuna.Trial, seed: int, untuned: Values) -> optuna.samplers.BaseSampler:
    # Seeded by the trial's number, a resumed study draws as an unbroken one would, and two
    # processes never draw the same values.
    own_seed = int(np.random.SeedSequence([seed, trial.number]).generate_state(1)[0])
    numbers, fixed = [trial.number], {}
    if lost := _lost_trial(trial.study):
        numbers, fixed = [*lost.user_attrs.get(_REPEATS, []), lost.number], lost.params
        trial.set_user_attr(_REPEATS, numbers)
    fixed = (untuned if 0 in numbers else {}) | fixed
    return optuna.samplers.PartialFixedSampler(fixed, optuna.samplers.TPESampler(seed=own_seed))


def _lost_trial(study: optuna.Study) -> FrozenTrial | None:
    """The first interrupted trial that no other has taken up."""
    trials = study.get_trials(deepcopy=False)
    taken = {number for trial in trials for number in trial.user_attrs.get(_REPEATS, [])}
    for trial in trials:
        attempts = len(trial.user_attrs.get(_REPEATS, [])) + 1
        if (
            _state(trial) == _INTERRUPTED
            and trial.number not in taken
            and attempts < _MOST_ATTEMPTS
        ):
            return trial
    return None


def _score(trial: optuna.Trial, run: Callable[[Callable[[int, float], None]], float]) -> float:
    """Given NaN, Optuna marks the trial as failed, and goes on."""

    def report(epoch: int, score: float) -> None:
        if math.isfinite(score):
            trial.report(score, epoch)
            if trial.should_prune():
                raise optuna.TrialPruned

    try:
        score = run(report)
    except DlriskError as error:
        trial.set_user_attr(_FAILED, str(error))
        if not _complete(trial.study):  # the cause is then unlikely to lie in these values
            raise
        logger.warning("Trial %d failed: %s", trial.number, error)
        return math.nan
    if math.isfinite(score):
        return score
    trial.set_user_attr(_DIVERGED, True)
    return math.nan


def _suggest(trial: optuna.Trial, key: str, dimension: Dimension) -> Any:
    if not isinstance(dimension, Range):
        return trial.suggest_categorical(key, [scalar(value) for value in dimension])
    low, high, step, log = dimension.low, dimension.high, dimension.step, dimension.log
    if dimension.is_whole:
        return trial.suggest_int(key, int(low), int(high), step=int(step or 1), log=log)
    return trial.suggest_float(key, low, high, step=step, log=log)


def _value(dimension: Dimension, stored: Any) -> Any:
    """Undo `scalar`, and the rounding of steps such as 3 * 0.1."""
    if isinstance(dimension, Range):
        return round(stored, 12) if dimension.step else stored
    return next(value for value in dimension if scalar(value) == stored)


def _complete(study: optuna.Study) -> list[FrozenTrial]:
    return study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])


def _state(trial: FrozenTrial) -> str:
    if trial.state == TrialState.FAIL:
        return next((why for why in (_DIVERGED, _FAILED) if why in trial.user_attrs), _INTERRUPTED)
    return trial.state.name.lower()


def _fail_dead_trials(study: optuna.Study, silent_since: dict[int, float], grace: int) -> None:
    optuna.storages.fail_stale_trials(study)
    # Optuna misses a process that died before its trial's first heartbeat, and so drew nothing.
    for trial in study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
        now = time.monotonic()
        if not trial.params and now - silent_since.setdefault(trial.number, now) > grace:
            study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)
