"""What a caller is told when something breaks."""

import structlog

from db.core.connection import UNAVAILABLE, TimedOut
from domain.problems import Cause, ErrorCode, Problem, Refusal
from services.core.disk_full import DISK_FULL, is_disk_full

TOO_SLOW = Cause(
    "too_slow",
    ErrorCode.LIMIT_EXCEEDED,
    "The request took too long and changed nothing; narrow it, or try again.",
    "時間がかかりすぎたため中止しました。条件を絞るか、やり直してください。",
)
DATABASE_UNAVAILABLE = Cause(
    "unavailable",
    ErrorCode.INTERNAL,
    "The database is not answering. Try again, with the same idempotency key if it was a mutation.",
    "データベースに接続できません。更新の場合は同じ冪等キーでやり直してください。",
)
UNEXPECTED = Cause(
    "unexpected",
    ErrorCode.INTERNAL,
    "Something went wrong on our side. The log has it under the request id {request_id}.",
    "システムでエラーが発生しました。リクエストID {request_id} でログを確認できます。",
)

log = structlog.get_logger()


def problem_for(error: BaseException, request_id: str) -> Problem:
    """Returns the problem to show for an exception, and logs one that nobody foresaw."""
    if isinstance(error, Refusal):
        return error.problem
    if isinstance(error, TimedOut):
        return TOO_SLOW.problem()
    log.error("request_failed", exc_info=error)
    if is_disk_full(error):
        return DISK_FULL.problem()
    return (
        DATABASE_UNAVAILABLE.problem()
        if isinstance(error, UNAVAILABLE)
        else UNEXPECTED.problem(request_id=request_id)
    )
