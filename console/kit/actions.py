"""A form that calls a mutation: the user fills it in, sees its effect, and confirms."""

import hashlib
import secrets
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from starlette.responses import Response

from console.kit.fields import Field, FormState
from console.kit.routes import Page, page, safe_path
from console.kit.sites import CONSOLE, Site
from console.kit.visit import Refused, Visit
from domain.problems import ErrorCode, Language, Refusal, Words
from schema.mutation_documents import limits_tries, right_for, starts_job

Input = dict[str, Any]
Facts = Mapping[str, Any]

REPEATED = "repeated"
_ALREADY_DONE = Words(
    "That had already been done, so nothing was done this time. To do it again, start afresh.",
    "この操作はすでに実行済みのため、今回は何も行っていません。再度行う場合は、最初からやり直してください。",
)
ASKED = "asked"
NOTHING_TICKED = "nothing-ticked"
TICK_SOME = Words(
    "Nothing was done, as no row is ticked. Tick at least one.",
    "対象が選択されていないため、何も行っていません。1件以上選択してください。",
)


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:32]


async def _nothing(_: Visit) -> Facts:
    return {}


@dataclass(kw_only=True)
class Action:
    """A form for one mutation. Creating it registers its page. `{id}` in `path` and `back` is its record."""

    site: ClassVar[Site] = CONSOLE
    path: str
    mutation: str
    title: Words
    done: Words
    back: str
    """Where cancelling leads; a `next` in the query replaces it."""
    fields: Sequence[Field] | Callable[[Facts], Sequence[Field]] = ()
    about: Words | None = None
    lead: str | None = None
    """A template to show above the form."""
    id_as: str | None = None
    """The input that takes the path's `{id}`."""
    load: Callable[[Visit], Awaitable[Facts]] = _nothing
    """Loads the values for the templates and `fields`. `subject` is shown under the title; `initial` fills
    the form in, as the query string does; `pinned` joins the input, so a change to it voids a
    confirmation."""
    shape: Callable[[Visit, Input], Input] = lambda _, given: given
    """Converts the fields' values into the mutation's input."""
    preview: Callable[[Visit, str, Input], Awaitable[Facts]] | None = None
    """Works out the effect from the mutation and its input; the user sees it, and then confirms. It runs
    again on confirming, so `effect` must show nothing that differs from one rehearsal to the next."""
    caution: Callable[[Visit, Input], Awaitable[Facts]] | None = None
    """In place of `preview`: looks for a reason to think again. If it finds one, the user confirms."""
    effect: str = ""
    """The template that shows what `preview` or `caution` returned."""
    stand_ins: Callable[[Visit, Facts, Input], Input] = lambda *_: {}
    """Gives harmless values for fields, with which the rest is checked while those are at fault."""
    ticked: Sequence[str] = ()
    """For an action on a list's rows: the query's names that choose them. With none, the list says so."""
    wanted: str | None = None
    """The fields to select from the payload. Default: the job, if the mutation starts one."""
    then: Callable[[Facts], str] | None = None
    """Returns the next page's path from the payload. Default: a job's page if `wanted` has one, else
    `back`."""
    result: str | None = None
    """A template to show the payload with at once, where it holds a secret."""
    dangerous: bool = False
    edits: bool = False
    """Whether `initial` holds a record's stored values, which the form must not put back once they change."""

    def __post_init__(self) -> None:
        if self.wanted is None:
            self.wanted = "job { id }" if starts_job(self.mutation) else ""
        self.site.done.update({self._name: self.done, REPEATED: _ALREADY_DONE, NOTHING_TICKED: TICK_SOME})
        self.site.titles.setdefault(self.mutation, self.title)
        self._register(self._serve)

    def _register(self, show: Page) -> None:
        page(self.path, ("GET", "POST"))(show)

    @property
    def _name(self) -> str:
        return "-".join(step for step in self.path.split("/") if step and step[0] != "{")

    async def _serve(self, visit: Visit) -> Response:
        visit.context.caller.require(right_for(self.mutation))
        if self.ticked and not any(map(visit.param, self.ticked)):
            return visit.redirect(self._back(visit), done=NOTHING_TICKED)
        facts = await self.load(visit)
        fields = self.fields(facts) if callable(self.fields) else self.fields
        if visit.request.method == "POST":
            form = FormState.read(fields, visit.form, visit.language)
        else:
            form = FormState.blank(fields, {**facts.get("initial", {}), **visit.request.query_params})
            if fields or not self.preview:
                return self._show(visit, facts, form)
        opened = str(visit.form.get("opened", "")) if self.edits else ""
        if opened and (newer := with_newer_values(form, facts["initial"], opened, visit.language)):
            return self._show(visit, facts, newer)
        if not form.errors:
            try:
                return await self._act(visit, facts, form)
            except (Refused, Refusal) as refused:
                form.refuse(self._errors(visit, refused), visit.language)
        await self._find_other_mistakes(visit, facts, form)
        return self._show(visit, facts, form)

    def _errors(self, visit: Visit, refused: Refused | Refusal) -> list[Facts]:
        if isinstance(refused, Refused):
            return list(refused.errors)
        if refused.problem.code is not ErrorCode.INVALID_INPUT:
            raise refused
        return [{"field": refused.problem.field, "message": refused.problem.message(visit.language)}]

    async def _find_other_mistakes(self, visit: Visit, facts: Facts, form: FormState) -> None:
        """The API stops at the first mistake, so this rehearses the form without each one that is known."""
        # A rehearsal's try is rolled back with it, so it would be a free guess at a code or a password.
        is_secret = limits_tries(self.mutation) or any(one.control == "password" for one in form.fields)
        if is_secret or "" in form.errors:
            return
        while (rest := form.without_mistakes(self.stand_ins(visit, facts, form.values))) is not None:
            try:
                await (self.preview or Visit.rehearse)(visit, self.mutation, self._input(visit, facts, rest))
                return
            except (Refused, Refusal) as refused:
                if not (errors := list(filter(form.is_news, self._errors(visit, refused)))):
                    return
                form.refuse(errors, visit.language)

    def _input(self, visit: Visit, facts: Facts, values: Input) -> Input:
        pinned = facts.get("pinned", {}) | ({self.id_as: visit.id} if self.id_as else {})
        return self.shape(visit, values | pinned)

    async def _act(self, visit: Visit, facts: Facts, form: FormState) -> Response:
        given = self._input(visit, facts, form.values)
        key = f"{visit.form['key']}:{_digest(given)}" if visit.form.get("key") else None
        # A second click finds the effect changed, or refused, by the first. It gets the first one's result.
        try:
            unconfirmed = await self._effect_to_confirm(visit, facts, form, given)
        except Refused:
            if not await self._was_done(visit, given, key):
                raise
        else:
            if unconfirmed and not await self._was_done(visit, given, key):
                return unconfirmed
        try:
            payload = await visit.mutate(self.mutation, given, f"{self.wanted} repeated awaitsApproval", key)
        except Refused as refused:
            if not refused.awaits:
                raise
            return visit.redirect(f"/approvals/{refused.awaits}", done=ASKED)
        return self._finish(visit, facts, payload)

    def _finish(self, visit: Visit, facts: Facts, payload: Facts) -> Response:
        if self.result:
            return visit.render(self.result, **{**facts, **payload}, action=self, back=self._back(visit))
        repeated = REPEATED if payload["repeated"] else None
        if self.then:
            return visit.redirect(self.then(payload), done=repeated or self._name)
        if job := payload.get("job"):
            return visit.redirect(f"/jobs/{job['id']}", next=self._back(visit), done=repeated)
        return visit.redirect(self._back(visit), done=repeated or self._name)

    async def _effect_to_confirm(
        self, visit: Visit, facts: Facts, form: FormState, given: Input
    ) -> Response | None:
        """Returns the page to confirm on, or None once the user has confirmed this input and its present
        effect."""
        waits = await visit.would_wait(self.mutation, given)
        if self.preview:
            effect = await self.preview(visit, self.mutation, given)
        elif self.caution and (effect := await self.caution(visit, given)):
            await visit.rehearse(self.mutation, given)
        elif waits:
            effect = {"only_waits": True}
        else:
            return None
        effect = {**effect, "waits_for_approval": waits}
        shown = visit.render("effect.html", **{**facts, **effect, "action": self, "form": form})
        digest = _digest((given, facts.get("subject"), shown.body))
        if visit.form.get("confirm") == digest:
            return None
        return self._show(visit, facts, form, confirm=digest, effect=effect)

    async def _was_done(self, visit: Visit, given: Input, key: str | None) -> bool:
        """Returns whether this form has already been confirmed with this input."""
        if not (key and (self.caution or visit.form.get("confirm"))):
            return False
        try:
            async with visit.rehearsal() as trial:
                return bool((await trial.mutate(self.mutation, given, "repeated", key))["repeated"])
        except Refused:
            return False

    def _back(self, visit: Visit) -> str:
        return safe_path(visit.param("next") or self.back.format_map(visit.request.path_params))

    def _show(
        self,
        visit: Visit,
        facts: Facts,
        form: FormState,
        confirm: str | None = None,
        effect: Facts | None = None,
    ) -> Response:
        """Renders the form. A refused form is a page like any other, so its status is 200."""
        key = visit.form.get("key") or secrets.token_urlsafe(12)
        own = {"action": self, "form": form, "key": key, "confirm": confirm, "back": self._back(visit)}
        own["opened"] = fingerprint(form.fields, facts["initial"]) if self.edits else None
        return visit.render("action.html", **{"subject": None, **facts, **(effect or {}), **own})


CHANGED = Words(
    "Someone changed this after you opened the form, so nothing was saved. It now shows the new value; "
    "check it, and send the form again.",
    "この画面を開いた後に変更されたため、保存していません。最新の値を表示しています。"
    "確認のうえ、もう一度送信してください。",
)


def fingerprint(fields: Sequence[Field], stored: Mapping[str, object]) -> str:
    """Returns a digest of each stored value, in order. A form that edits a record carries them."""
    typed = FormState.blank(fields, stored).typed
    return ".".join(hashlib.sha256(ascii(typed.get(one.name)).encode()).hexdigest()[:12] for one in fields)


def with_newer_values(
    form: FormState, stored: Mapping[str, object], opened_with: str, language: Language
) -> FormState | None:
    """Keeps a form from overwriting newer values. Returns it with the values that have changed since it
    opened, and the rest as typed, or None if it would overwrite nothing."""
    now, marks = FormState.blank(form.fields, stored).typed, fingerprint(form.fields, stored).split(".")
    changed = {
        one.name: now.get(one.name, "")
        for one, before, after in zip(form.fields, opened_with.split("."), marks, strict=False)
        if before != after and _reading(one, form.typed[one.name]) != _reading(one, now.get(one.name, ""))
    }
    if not changed:
        return None
    return replace(form, typed=form.typed | changed, errors=dict.fromkeys(changed, CHANGED.of(language)))


def _reading(field: Field, typed: str) -> object:
    return bool(typed) if field.control == "checkbox" else typed.split()
