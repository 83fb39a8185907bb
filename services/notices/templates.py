"""Sets and resets the wording of a kind of notice."""

from db.notices import notices
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.notices.notice import NoticeKind, Wording
from domain.notices.templates import DEFAULT_WORDING, checked_wording
from services.core.commands import command
from services.core.runtime import UnitOfWork


@api_input("ResetNoticeTemplateInput")
class ResetNoticeTemplate:
    """A kind of notice."""

    kind: NoticeKind
    """Whose wording it is."""


@api_input("SetNoticeTemplateInput")
class SetNoticeTemplate(ResetNoticeTemplate):
    """New wording, in plain text. `${name}` stands for one of the kind's placeholders, and `$$` for $."""

    title: str
    """The mail's subject and the letter's heading: one line of up to 100 characters."""
    body: str
    """Up to 4,000 characters."""


@command(Right.OPERATE, "set_notice_template")
async def set_notice_template(work: UnitOfWork, request: SetNoticeTemplate) -> None:
    """Words a kind of notice from now on. Those already recorded keep their wording."""
    await _replace(work, request.kind, checked_wording(request.kind, request.title, request.body))


@command(Right.OPERATE, "reset_notice_template")
async def reset_notice_template(work: UnitOfWork, request: ResetNoticeTemplate) -> None:
    """Goes back to the wording that comes with Yakkan."""
    await _replace(work, request.kind, DEFAULT_WORDING[request.kind])


async def _replace(work: UnitOfWork, kind: NoticeKind, new: Wording) -> None:
    _, old = (await notices.templates(work.conn))[kind]
    if new != old:
        await notices.add_templates(work.conn, {kind: new})
    work.audit(None, {"kind": kind, **old._asdict()}, {"kind": kind, **new._asdict()})
