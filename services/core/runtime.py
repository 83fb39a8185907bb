"""The runtime that a process holds, and the unit of work that a use case runs in."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

import structlog

from db.access import audit
from db.contracts.contracts import CONTRACTS
from db.core import system
from db.core.connection import Connection, Database, lock
from db.jobs import exception_queue, jobs, tasks
from db.jobs.queue import Queue
from db.notices import notices
from db.tariffs import assumptions, tariffs
from db.webhooks import events
from domain.access.approvals import Stake
from domain.access.provider import Provider
from domain.access.rights import Caller, Scope
from domain.collection.cards import StripeAccount
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.exception_queue import ExceptionKind, NewExceptionItem, flag_key
from domain.jobs.job import JobKind
from domain.months import day_in_japan
from domain.notices.notice import NewNotice, NoticeKind
from domain.notices.templates import with_principal
from domain.policy import Policy
from domain.problems import Problem
from domain.tariffs.catalog import Catalog, shipped
from domain.webhooks.events import Event, EventType
from formats.keys import KeyFile
from formats.mail import Mail

LEASE_SECONDS = 20.0

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Moment:
    """The day, policy and tariffs as one request or transaction sees them."""

    today: date
    sandbox: bool
    policy: Policy
    catalog: Catalog


@dataclass(eq=False)
class Runtime:
    database: Database
    queue: Queue
    seal_key: bytes = field(repr=False)
    sandbox: bool
    mail: Mail | None = None
    lease_seconds: float = LEASE_SECONDS
    """How many seconds a worker may be silent before its work passes to another."""
    now: Callable[[], datetime] = lambda: datetime.now(UTC)
    stripe: StripeAccount | None = None
    keys: KeyFile = field(default_factory=KeyFile)
    provider: Provider | None = None
    presumes_approval: bool = False
    """True only in a rehearsal, which shows what a request would do once it is approved."""
    turns: defaultdict[str, asyncio.Lock] = field(default_factory=lambda: defaultdict(asyncio.Lock))
    """Locks by name, for work that is quicker if this process does one piece of it at a time."""
    _catalog: tuple[tuple[list[int], int], Catalog] | None = None

    async def moment(self, conn: Connection) -> Moment:
        state = await system.state(conn)
        assert state
        key = (state.published_tariffs, state.last_decision)
        if self._catalog is None or self._catalog[0] != key:
            own = await tariffs.in_order(conn, state.published_tariffs)
            confirmed = await assumptions.confirmations(conn, state.last_decision)
            self._catalog = (key, Catalog(shipped().tariffs, own).confirming(confirmed))
        today = state.sandbox_day or day_in_japan(self.now())
        return Moment(today, state.sandbox_day is not None, state.policy, self._catalog[1])

    @asynccontextmanager
    async def work(self, caller: Caller, action: str = "") -> AsyncIterator["UnitOfWork"]:
        """Opens one transaction. Its tasks are sent to the workers only once it has committed."""
        async with self.database.transaction() as conn:
            work = UnitOfWork(self, conn, caller, await self.moment(conn), action)
            yield work
            await work.flush()
            ready = await tasks.to_send(conn, work.task_ids)
        for job_id in work.job_ids:
            log.info("job_started", job_id=job_id)
        await self.queue.send(ready)


@dataclass(eq=False)
class UnitOfWork:
    runtime: Runtime
    conn: Connection
    caller: Caller
    moment: Moment
    action: str = ""
    events: list[Event] = field(default_factory=list)
    notices: list[NewNotice] = field(default_factory=list)
    exception_items: list[NewExceptionItem] = field(default_factory=list)
    audited: list[audit.Row] = field(default_factory=list)
    job_ids: list[Id] = field(default_factory=list)
    task_ids: list[int] = field(default_factory=list)
    secret: str | None = None
    """A new token or secret, which is shown to the caller once and never stored."""
    stake: Stake | None = None
    """What the use case has given away or changed, if that may need a second person's approval."""
    approved_by: str | None = None
    """Who approved the kept request that this carries out."""

    @property
    def today(self) -> date:
        return self.moment.today

    @property
    def catalog(self) -> Catalog:
        return self.moment.catalog

    @property
    def scope(self) -> Scope:
        return self.caller.scope

    def emit(self, what: EventType, contract_id: int, on: date | None = None, **data: object) -> None:
        self.events.append(Event(what, contract_id, Kind.CONTRACT.id(contract_id), on or self.today, data))

    tell = emit  # its name in release 0.1.0
    raised = property(lambda self: self.exception_items)  # likewise

    def notify(self, contract: Contract, kind: NoticeKind, on: date | None = None, **figures: object) -> None:
        """Records the notice if the contract's terms call for it."""
        duty = getattr(self.catalog.on(contract.plan, self.today).rules.notices, kind.lower())
        if duty:
            self.notices.append(
                NewNotice(contract, kind, on or self.today, figures, duty.clause, duty.in_writing)
            )

    def flag(self, contract_id: int | None, problem: Problem, key: str | None = None) -> None:
        """Asks a person to look at a problem. By default a contract has one open flag for each cause."""
        key = key or flag_key(contract_id or 0, problem.cause)
        self.exception_items.append(NewExceptionItem(ExceptionKind.FLAG, key, problem, contract_id))

    async def close_flags(self, keys: Sequence[str]) -> None:
        await exception_queue.close_as_fixed(self.conn, ExceptionKind.FLAG, keys)

    @asynccontextmanager
    async def attempt(self) -> AsyncIterator[None]:
        """Takes back what was written and gathered inside it if it raises, so that the rest can go on."""
        gathered: list[list[Any]] = [self.events, self.notices, self.exception_items, self.audited]
        sizes = [len(one) for one in gathered]
        try:
            async with self.conn.transaction():
                yield
        except Exception:
            for one, size in zip(gathered, sizes, strict=True):
                del one[size:]
            raise

    async def lock_contract(self, contract_id: str) -> Contract:
        return await CONTRACTS.get(self.conn, self.scope, contract_id, lock=True)

    async def hold_plans(self, codes: Iterable[str]) -> None:
        """Keeps plans from being withdrawn until the commit, and refuses one that has just been."""
        if own := set(codes) - {plan.code for plan in shipped().plans()}:
            await lock(self.conn, "withdrawing tariffs", shared=True)
            catalog = (await self.runtime.moment(self.conn)).catalog
            for code in own:
                catalog.plan(code)

    def audit(
        self, subject: Id | None, before: object, after: object, contract_id: int | None = None
    ) -> None:
        """Adds an audit entry. It cannot be erased, so pass personal details by version, never as text."""
        self.audited.append(audit.Row(str(self.caller), self.action, subject, contract_id, before, after))

    def audit_whole(
        self, entry_id: int, subject: Id | None, given: dict[str, object], contract_id: int | None = None
    ) -> None:
        """Adds the entry that `audit.watch` reserved, merged with an earlier one on the same subject."""
        entry = audit.Row(str(self.caller), self.action, subject, contract_id, None, given, entry_id)
        if said := next((row for row in self.audited if row.subject == subject), None):
            self.audited.remove(said)
            after = given | said.after if isinstance(said.after, dict) else said.after
            entry = entry._replace(
                contract_id=said.contract_id or contract_id, before=said.before, after=after
            )
        self.audited.append(entry)

    async def start_job(
        self, kind: JobKind, step: str, params: Mapping[str, object], **private: object
    ) -> Id:
        """`private` goes to the first task alone, so it is not shown with the job."""
        job_id = await jobs.add(self.conn, kind, params, str(self.caller))
        await self.add_tasks(job_id, step, [private])
        self.job_ids.append(Kind.JOB.id(job_id))
        return Kind.JOB.id(job_id)

    async def add_tasks(self, job_id: int, step: str, params: Sequence[Mapping[str, object]]) -> None:
        self.task_ids += await tasks.add(self.conn, job_id, step, params)

    async def flush(self) -> None:
        """Writes the events, notices, exception items and audit entries gathered so far."""
        await events.add(self.conn, self.events)
        told = [with_principal(self.catalog, notice) for notice in self.notices]
        await notices.add(self.conn, told, can_mail=bool(self.runtime.mail))
        await exception_queue.add(self.conn, self.exception_items, self.today)
        await audit.add(self.conn, self.audited)
        self.events, self.notices, self.exception_items, self.audited = [], [], [], []


Work = UnitOfWork
"""The name of `UnitOfWork` in release 0.1.0."""
