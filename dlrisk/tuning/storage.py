"""The database behind a study: SQLite in the job's folder, or a server that processes share."""

import logging
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import optuna
from optuna.exceptions import ExperimentalWarning, StorageInternalError
from optuna.trial import TrialState
from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from dlrisk.core.errors import DlriskError, without_passwords
from dlrisk.core.migrations import Format, LaterFormatError
from dlrisk.tuning.identity import Identity
from dlrisk.tuning.space import SearchSettings

logger = logging.getLogger(__name__)

# `version` is that of the study's fingerprint, and `earlier` marks an earlier release's study.
FORMAT = Format(
    (lambda record: {**record, "version": 1}, lambda record: {**record, "earlier": True})
)
STUDY_FILE = "study.db"
_RECORD, _HASHES = "dlrisk", "dlrisk_hashes"  # apart, so that the first release still reads its own
_ATTEMPTS = 4
_WARM_UP_EPOCHS = 2


def stored_studies(search: SearchSettings, folder: Path) -> dict[str, dict[str, Any]]:
    """What each of dlrisk's studies in the database records of itself, by its name."""
    if not (search.storage or (folder / STUDY_FILE).is_file()):
        return {}
    records = {}
    with _database(search, folder) as storage:
        for study in storage.get_all_studies():
            with suppress(LaterFormatError, KeyError, TypeError, ValueError):  # not one for us
                record = FORMAT.upgraded(study.user_attrs[_RECORD], study.study_name)
                records[study.study_name] = {**record, "hashes": study.user_attrs.get(_HASHES)}
    return records


@contextmanager
def open_study(folder: Path, identity: Identity) -> Iterator[optuna.Study]:
    """A new study, or the one to carry on with."""
    with _database(identity.settings.search, folder) as storage:
        yield _load(storage, identity)


@contextmanager
def _database(search: SearchSettings, folder: Path) -> Iterator[optuna.storages.RDBStorage]:
    own = URL.create("sqlite", database=str(folder / STUDY_FILE))
    url = _parse(search.storage) if search.storage else own
    with _quiet_optuna():
        try:
            storage = _connect(url, search.heartbeat)
            try:
                yield storage
            finally:
                storage.remove_session()
                storage.engine.dispose()
        except (DBAPIError, StorageInternalError) as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0]
            raise DlriskError(
                f"The database {without_passwords(search.storage or str(own))} cannot be used "
                f"({without_passwords(cause)}). Check it and search.storage, then run again."
            ) from None


def _parse(text: str) -> URL:
    if text.count("@") > 1:
        raise DlriskError("search.storage holds two @. In a password, write @ as %40.")
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise DlriskError(
            "search.storage is no database URL. Write postgresql://USER@HOST/DATABASE or "
            "sqlite:///FILE."
        ) from None
    plain_postgres = url.drivername in ("postgres", "postgresql")
    return url.set(drivername="postgresql+psycopg") if plain_postgres else url


def _connect(url: URL, heartbeat: int, attempts: int = _ATTEMPTS) -> optuna.storages.RDBStorage:
    try:
        return optuna.storages.RDBStorage(
            url.render_as_string(hide_password=False),
            engine_kwargs={"pool_pre_ping": True},
            heartbeat_interval=heartbeat,
        )
    except (ImportError, ArgumentError):
        raise DlriskError(
            f"No driver for {url.get_backend_name()} is installed. For PostgreSQL: "
            'pip install ".[postgres]"'
        ) from None
    except (DBAPIError, AssertionError):
        # Processes that start together race to create the tables. The loser finds them next time.
        if attempts == 1:
            raise
        time.sleep(0.5)
        return _connect(url, heartbeat, attempts - 1)


def _load(storage: optuna.storages.RDBStorage, identity: Identity) -> optuna.Study:
    pruners, search = optuna.pruners, identity.settings.search
    study = optuna.create_study(
        storage=storage,
        study_name=identity.name,
        direction="minimize",
        pruner=pruners.MedianPruner(n_warmup_steps=_WARM_UP_EPOCHS)
        if search.prune
        else pruners.NopPruner(),
        load_if_exists=True,
    )
    if _RECORD not in study.user_attrs and not study.get_trials(deepcopy=False):
        record = {"fingerprint": identity.fingerprint, "version": identity.version}
        study.set_user_attr(_RECORD, FORMAT.stamped(record))
    stored, where = study.user_attrs.get(_RECORD), f"The study {identity.name}"
    if not stored or FORMAT.upgraded(stored, where)["fingerprint"] != identity.fingerprint:
        raise DlriskError(
            f"{where} was made with other data or settings, or other code of yours. "
            "Use those, or another search.study."
        )
    if identity.hashes:
        study.set_user_attr(_HASHES, identity.hashes)
    if trials := len(study.get_trials(deepcopy=False)):
        logger.info("%s goes on from its %d trials.", where, trials)
    elif len(storage.get_all_studies()) > 1:
        logger.info("%s is new: the database's others have other data, settings or code.", where)
    if not search.storage:  # this job holds the folder, so whoever ran these trials is gone
        for trial in study.get_trials(states=[TrialState.RUNNING]):
            study.tell(trial.number, state=TrialState.FAIL)
    return study


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            warnings.filterwarnings("ignore", ".*range is not divisible by `step`")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
