"""Webhooks, and the log of what each was sent."""

from typing import Any

from starlette.responses import Response

from console.kit import Action, Facts, Input, Visit, Words, fields, page
from domain.webhooks.events import EventType

WEBHOOK = "id url partner eventTypes state failingSince oldSecretUntil createdAt"
FILTERS = (fields.choice("state", Words("Status", "状態"), "DeliveryState", required=False),)
URL = fields.text("url", Words("URL", "送信先URL"), example="https://")
_TYPES = {kind.name: kind.value for kind in EventType}
_WHICH = Words("Events to send; tick none to send them all", "送信するイベント（選択なしはすべて）")
EVENTS = tuple(
    fields.flag(f"events.{name}", Words(code, code), heading=None if n else _WHICH)
    for n, (name, code) in enumerate(_TYPES.items())
)
OVERLAPS = (
    ("0", Words("Stops at once", "直ちに無効")),
    ("3600", Words("Signs for an hour more", "1時間は併用")),
    ("86400", Words("Signs for a day more", "1日は併用")),
    ("604800", Words("Signs for a week more", "1週間は併用")),
)


@page("/webhooks")
async def webhooks(visit: Visit) -> Response:
    found = await visit.query(
        f"""query($after: String) {{ webhooks(first: 30, after: $after) {{
            edges {{ node {{ {WEBHOOK} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
    )
    return visit.render("webhooks/list.html", **found)


@page("/webhooks/{id}")
async def webhook(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    found = await visit.record(
        f"""query($id: ID!, $state: DeliveryState, $after: String) {{ webhook(id: $id) {{ {WEBHOOK}
            deliveries(state: $state, first: 30, after: $after) {{ pageInfo {{ hasNextPage endCursor }}
                edges {{ node {{ id state attempts lastAttemptAt nextAttemptAt httpStatus failure
                    event {{ id type contract {{ id customer {{ name }} }} }} }} }} }} }} }}""",
        **filters.values,
    )
    return visit.render("webhooks/webhook.html", webhook=found, filters=filters)


async def _about(visit: Visit) -> Facts:
    found = await visit.record("query($id: ID!) { webhook(id: $id) { url eventTypes } }")
    ticked = {f"events.{name}": code in (found["eventTypes"] or ()) for name, code in _TYPES.items()}
    return {"subject": found["url"], "initial": {"url": found["url"], "overlapSeconds": 86_400, **ticked}}


async def _about_delivery(visit: Visit) -> Facts:
    event = (await visit.record("query($id: ID!) { delivery(id: $id) { event { id type } } }"))["event"]
    return {"subject": f"{event['type']} · {event['id']}"}


def _with_types(_: Visit, given: Input) -> Input:
    types = [_TYPES[name] for name, ticked in given.pop("events").items() if ticked]
    return given | {"eventTypes": types}


def _action(step: str, mutation: str, title: Words, done: Words, **more: Any) -> None:
    more = {"back": "/webhooks/{id}", "id_as": "webhookId", "load": _about, **more}
    Action(path=f"/webhooks/{{id}}/{step}", mutation=mutation, title=title, done=done, **more)


Action(
    path="/webhooks/new",
    mutation="createWebhook",
    title=Words("Add a webhook", "Webhookを追加"),
    done=Words("The webhook has been added.", "Webhookを追加しました。"),
    back="/webhooks",
    fields=(
        URL,
        fields.text("partner", Words("Only this partner's contracts", "対象の取次店コード"), required=False),
        *EVENTS,
    ),
    shape=_with_types,
    wanted="secret",
    result="access/secret.html",
)
_action(
    "edit",
    "updateWebhook",
    Words("Change the webhook", "Webhookを変更"),
    Words("The webhook has been changed.", "Webhookを変更しました。"),
    fields=(URL, *EVENTS),
    edits=True,
    shape=_with_types,
)
_action(
    "pause",
    "pauseWebhook",
    Words("Pause the webhook", "Webhookを一時停止"),
    Words("The webhook is paused.", "Webhookを一時停止しました。"),
    about=Words("Its events wait until you resume it.", "再開するまで、イベントは送信せずに保持します。"),
)
_action(
    "resume",
    "resumeWebhook",
    Words("Resume the webhook", "Webhookを再開"),
    Words("The webhook is active again.", "Webhookを再開しました。"),
    about=Words("The events that waited are sent.", "保持していたイベントを送信します。"),
)
_action(
    "rotate",
    "rotateWebhookSecret",
    Words("Replace the secret", "シークレットを更新"),
    Words("The secret has been replaced.", "シークレットを更新しました。"),
    about=Words(
        "While both secrets sign, the receiver can switch without missing an event.",
        "併用期間中は新旧両方で署名するため、受信側は止めずに切り替えられます。",
    ),
    fields=(fields.choice("overlapSeconds", Words("The old secret", "現在のシークレット"), OVERLAPS),),
    shape=lambda _, given: given | {"overlapSeconds": int(given["overlapSeconds"])},
    wanted="secret",
    result="access/secret.html",
)
_action(
    "replay",
    "replayDeliveries",
    Words("Send the failed ones again", "失敗分を再送"),
    Words("They will be sent again.", "再送を受け付けました。"),
    about=Words(
        "Every delivery that was given up is tried again.", "失敗したすべてのイベントを、もう一度送信します。"
    ),
)
_action(
    "delete",
    "deleteWebhook",
    Words("Delete the webhook", "Webhookを削除"),
    Words("The webhook has been deleted.", "Webhookを削除しました。"),
    about=Words(
        "Its log goes too, and what is pending is never sent. This cannot be undone.",
        "送信履歴も削除し、送信待ちのイベントは送りません。元には戻せません。",
    ),
    then=lambda _: "/webhooks",
    dangerous=True,
)
Action(
    path="/webhooks/deliveries/{id}/replay",
    mutation="replayDelivery",
    id_as="deliveryId",
    title=Words("Send it again", "イベントを再送"),
    about=Words(
        "The receiver gets the same event, with the same id.", "同じIDで、同じイベントを送信します。"
    ),
    done=Words("It will be sent again.", "再送を受け付けました。"),
    back="/webhooks",
    load=_about_delivery,
)
