"""The RPCs, whichever port they arrive on."""

import logging
import re
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

from google.protobuf.message import Message
from grpc import StatusCode

from ratewise import __version__
from ratewise.v1 import rate_service_pb2 as rpc
from ratewise_service import limits
from ratewise_service.errors import ServiceError, check_text, invalid, not_found
from ratewise_service.experiments import settings
from ratewise_service.experiments.axes import RangeAxis
from ratewise_service.experiments.cache import Cache
from ratewise_service.experiments.experiment import Experiment, read_settings, write_settings
from ratewise_service.experiments.learner import Learner
from ratewise_service.experiments.outcomes import check_batch, has_details, read_report
from ratewise_service.rpc import listing
from ratewise_service.rpc.metrics import Metrics
from ratewise_service.storage.backend import StorageError
from ratewise_service.storage.rows import Receipt
from ratewise_service.storage.store import Store

SERVICE = rpc.DESCRIPTOR.services_by_name["RateService"]
REQUEST_TYPES: dict[str, type[Message]] = {
    method.name: getattr(rpc, method.input_type.name) for method in SERVICE.methods
}

_log = logging.getLogger(__name__)


class Handlers:
    """Each RPC is the method of its name in snake case. Thread-safe."""

    def __init__(self, store: Store, cache: Cache, metrics: Metrics) -> None:
        self.metrics = metrics
        self.counts_calls = True
        self._store = store
        self._cache = cache
        self._methods: dict[str, Callable[[Any], Message]] = {
            name: getattr(self, re.sub("(?=[A-Z])", "_", name).lower()) for name in REQUEST_TYPES
        }

    def call(self, method: str, request: Message) -> Message:
        """Answer a request, or raise `ServiceError`."""
        start, code = time.perf_counter(), StatusCode.OK
        try:
            return self._methods[method](request)
        except ServiceError as error:
            code = error.code
            serious = isinstance(error, StorageError) or code is StatusCode.DATA_LOSS
            fields = {"method": method, "code": code.name, "error": str(error)}
            _log.log(logging.ERROR if serious else logging.DEBUG, "call refused", extra=fields)
            raise
        except Exception as error:
            code = StatusCode.INTERNAL
            _log.exception("call failed", extra={"method": method})
            message = f"the service failed with {type(error).__name__}; its log has the details"
            raise ServiceError(code, message) from None
        finally:
            if self.counts_calls:
                self.metrics.count_call(method, code, time.perf_counter() - start)

    def _create_experiment(
        self, request: rpc.CreateExperimentRequest
    ) -> rpc.CreateExperimentResponse:
        check_text("name", request.name, limits.NAME_LENGTH)
        check_text("request_id", request.request_id, limits.REQUEST_ID_LENGTH, required=False)
        if request.if_exists not in rpc.IfExists.values():
            raise invalid(f"if_exists cannot be number {request.if_exists}")
        replace = request.if_exists == rpc.IF_EXISTS_REPLACE
        stored = self._store.find(request.name)
        if stored is None or replace:
            resolved = write_settings(settings.resolve(request.settings))
            stored, created = self._cache.create(
                request.name, resolved, request_id=request.request_id, replace=replace
            )
        else:
            created = stored.create_id == request.request_id
        if created:
            _log.info("experiment created", extra={"experiment": request.name})
        elif request.if_exists == rpc.IF_EXISTS_ERROR:
            raise ServiceError(
                StatusCode.ALREADY_EXISTS,
                f"experiment {request.name!r} exists already: choose another name, or let"
                " if_exists join or replace it",
            )
        elif found := list(
            islice(settings.differences(request.settings, read_settings(stored)), 5)
        ):
            raise ServiceError(
                StatusCode.ALREADY_EXISTS,
                f"experiment {request.name!r} exists with other settings: {'; '.join(found)}",
            )
        return rpc.CreateExperimentResponse(
            experiment=listing.describe(stored), created=created, version=__version__
        )

    def _sample_rate(self, request: rpc.SampleRateRequest) -> rpc.SampleRateResponse:
        check_text("request_id", request.request_id, limits.REQUEST_ID_LENGTH, required=False)
        count = request.count if request.HasField("count") else 1
        return self._cache.use(
            request.experiment, lambda each: _sample(each, count, request.request_id)
        )

    def _report_outcome(self, request: rpc.ReportOutcomeRequest) -> rpc.ReportOutcomeResponse:
        check_text("request_id", request.request_id, limits.REQUEST_ID_LENGTH, required=False)

        def record(experiment: Experiment) -> rpc.ReportOutcomeResponse:
            report = read_report(request, experiment.settings, experiment.axes)
            if request.sample_count:
                check_batch("sample_count", request.sample_count, len(experiment.axes))
            receipt, sample = experiment.report(request.request_id, report), None
            if receipt.duplicate:
                self.metrics.duplicates.inc()
            else:
                self.metrics.outcomes.inc(report.outcomes)
            if request.sample_count:
                with suppress(ServiceError):  # The report is recorded, and must be acknowledged.
                    sample = _sample(experiment, request.sample_count, request.request_id, receipt)
            return rpc.ReportOutcomeResponse(
                outcomes=receipt.outcomes,
                duplicate=receipt.duplicate,
                sample=sample,
                has_distances=report.distances is not None,
                has_details=has_details(request, report),
            )

        return self._cache.use(request.experiment, record)

    def _get_experiment(self, request: rpc.GetExperimentRequest) -> rpc.GetExperimentResponse:
        stored = self._cache.stored(request.experiment)
        return rpc.GetExperimentResponse(experiment=listing.describe(stored), version=__version__)

    def _list_experiments(self, request: rpc.ListExperimentsRequest) -> rpc.ListExperimentsResponse:
        return listing.experiments_page(self._store, request)

    def _delete_experiment(
        self, request: rpc.DeleteExperimentRequest
    ) -> rpc.DeleteExperimentResponse:
        if not self._store.delete(self._cache.stored(request.experiment).key):
            raise not_found(request.experiment)
        self._cache.forget(request.experiment)
        _log.info("experiment deleted", extra={"experiment": request.experiment})
        self._reclaim()
        return rpc.DeleteExperimentResponse()

    def _get_history(self, request: rpc.GetHistoryRequest) -> rpc.GetHistoryResponse:
        return self._cache.use(request.experiment, lambda each: each.read(Learner.summary))

    def _get_reward_curves(
        self, request: rpc.GetRewardCurvesRequest
    ) -> rpc.GetRewardCurvesResponse:
        curves = self._cache.use(
            request.experiment, lambda each: each.read(lambda learner: learner.curves())
        )
        return rpc.GetRewardCurvesResponse(curves=curves)

    def _list_outcomes(self, request: rpc.ListOutcomesRequest) -> rpc.ListOutcomesResponse:
        return listing.outcomes_page(self._store, self._cache.stored(request.experiment), request)

    def _prune_outcomes(self, request: rpc.PruneOutcomesRequest) -> rpc.PruneOutcomesResponse:
        if request.keep < 0:
            raise invalid(f"keep must not be negative, not {request.keep}")
        removed = self._cache.use(request.experiment, lambda each: each.prune(request.keep))
        _log.info("outcomes pruned", extra={"experiment": request.experiment, "removed": removed})
        self._reclaim()
        return rpc.PruneOutcomesResponse(removed_outcomes=removed)

    def _reclaim(self) -> None:
        with suppress(StorageError):  # The free pages are then reused instead.
            self._store.reclaim()


def _sample(
    experiment: Experiment, count: int, request_id: str, after: Receipt | None = None
) -> rpc.SampleRateResponse:
    axes = experiment.axes
    check_batch("count", count, len(axes))
    rows = experiment.sample(count, request_id, after)
    if len(axes) == 1 and isinstance(axes[0], RangeAxis):
        return rpc.SampleRateResponse(rates=rows[0].tolist())
    columns = [axis.column(row) for axis, row in zip(axes, rows, strict=True)]
    return rpc.SampleRateResponse(columns=columns)
