"""Recording and correcting usage. Each way shows the bill that would follow."""

from dataclasses import replace
from functools import partial
from itertools import takewhile

from console.kit import Facts, Input, Visit, Words, fields, nodes
from console.kit.effects import ACCOUNT_EFFECT, on_account
from console.kit.fields import Field
from console.kit.templates import joined
from console.pages.contracts import forms
from console.pages.contracts.forms import tick

_PERIOD = (
    fields.day("periodStart", Words("Previous reading day", "前回検針日")),
    fields.day("periodEnd", Words("This reading day", "今回検針日")),
)
_KWH = fields.number("kwh", Words("Usage", "使用量"), unit="kWh")
_WHY = replace(
    fields.REASON, required=False, hint=Words("Told to the customer.", "お客さまへのお知らせに記載します。")
)


def _next_period(_: Visit, contract: Facts) -> Facts:
    last = nodes(contract["meterPeriods"])
    return {"periodStart": last[0]["periodEnd"] if last else contract["billFrom"]}


def _last_real_reading(visit: Visit, contract: Facts) -> Facts:
    estimates = list(takewhile(lambda one: one["basis"] == "ESTIMATED", nodes(contract["meterPeriods"])))
    return {"periodStart": estimates[-1]["periodStart"]} if estimates else _next_period(visit, contract)


def _meter(n: int, heading: Words | None = None) -> list[Field]:
    first = n == 0
    return [
        fields.number(
            f"meters.{n}.previous",
            Words("Previous register", "前回指示数"),
            first,
            heading=heading,
            rare=not first,
        ),
        fields.number(f"meters.{n}.current", Words("Current register", "今回指示数"), first, rare=not first),
        fields.number(f"meters.{n}.multiplier", Words("Multiplier", "乗率"), False, rare=not first),
        fields.integer(
            f"meters.{n}.digits",
            Words("Digits, if it passed zero", "桁数（一巡した場合）"),
            False,
            rare=not first,
        ),
    ]


def _whole(visit: Visit, given: Input) -> Input:
    for n, meter in enumerate(given.get("meters", ())):
        forms.need(visit, f"meters.{n}", meter, ("previous", "current"))
    return given


def _usage_action(step: str, mutation: str, title: Words, about: Words, *own: Field) -> None:
    def shown(facts: Facts) -> list[Field]:
        measured = facts["contract"]["plan"]["measured"]
        return [
            *_PERIOD,
            fields.number(
                "maxDemandKw", Words("Maximum demand", "最大需要電力"), False, unit="kW", rare=not measured
            ),
            fields.month("billMonth", Words("Bill month", "請求月"), False, rare=True),
            tick(
                "withoutSmartMeter",
                Words("No smart meter: spread it evenly", "スマートメーターなし（均等に配分）"),
                rare=True,
            ),
            *own,
        ]

    forms.on_contract(
        step,
        "usage",
        mutation=mutation,
        title=title,
        about=about,
        done=Words(
            "The usage is recorded. The next bill run bills it.",
            "使用量を登録しました。次の請求計算で反映されます。",
        ),
        load=forms.contract_with(
            "billFrom " + forms.latest("meterPeriods", "periodStart periodEnd basis", 24),
            _last_real_reading if mutation == "settleEstimates" else _next_period,
        ),
        fields=shown,
        shape=_whole,
        preview=partial(forms.on_bills, wanted="meterPeriod { billMonth kwh basis working { text } }"),
        effect=forms.BILLS_EFFECT,
    )


_usage_action(
    "usage",
    "recordUsage",
    Words("Record or correct usage", "使用量の登録・訂正"),
    Words("Recording a period again corrects it.", "登録済みの期間を入力すると訂正になります。"),
    _KWH,
)
_usage_action(
    "readings",
    "recordReadings",
    Words("Record meter readings", "指示数を登録"),
    Words("The usage is worked out from the registers.", "計量器の指示数から使用量を計算します。"),
    *_meter(0),
    tick("meters.0.newMeter", Words("The meter was fitted on the first day", "期間の初日に取り付けた計量器")),
    *_meter(1, Words("The new meter, if it was replaced", "取替後の計量器")),
)
_usage_action(
    "estimate",
    "estimateUsage",
    Words("Estimate usage", "使用量を推定"),
    Words(
        "For a period whose reading was not taken.",
        "検針できなかった期間の使用量を、約款にもとづいて推定します。",
    ),
    _WHY,
    fields.number(
        "previousKwh",
        Words("Previous usage, if not recorded", "前回の使用量（未登録の場合）"),
        False,
        unit="kWh",
        rare=True,
    ),
)
_usage_action(
    "settle-estimates",
    "settleEstimates",
    Words("Settle estimates", "推定分を精算"),
    Words(
        "Give the last real reading day before the estimates, and all that was used since.",
        "推定前の最後の検針日と、その日からの使用量の合計を入力します。",
    ),
    _KWH,
)
_usage_action(
    "agree-usage",
    "agreeUsage",
    Words("Agree usage", "使用量を協定"),
    Words(
        "For a period that the meter did not measure properly.",
        "計量器の故障などで正しく計量できなかった期間に使います。",
    ),
    fields.choice(
        "method",
        Words("Method", "協定の方法"),
        "AgreementMethod",
        ("STATED", "LAST_MONTH", "LAST_YEAR", "THREE_MONTHS", "NEW_METER", "CHECK_METER", "METER_ERROR"),
    ),
    replace(_KWH, required=False),
    _WHY,
    fields.integer(
        "measuredDays", Words("Days over which it was measured", "計量した日数"), False, rare=True
    ),
    fields.number("errorPercent", Words("The meter's error", "計量器の誤差率"), False, unit="%", rare=True),
    fields.integer("days", Words("Days that are agreed", "協定の対象日数"), False, rare=True),
    fields.number(
        "otherKwh", Words("Measured on the other days", "対象外の日の使用量"), False, unit="kWh", rare=True
    ),
)
_usage_action(
    "skipped-reading",
    "recordSkippedReading",
    Words("Record a skipped first reading", "初回検針の省略を登録"),
    Words(
        "For a new contract whose first scheduled reading was skipped.",
        "供給開始直後の検針を行わなかった契約に使います。",
    ),
    _KWH,
    fields.day("skippedOn", Words("Reading day that was skipped", "省略した検針日")),
    fields.choice("way", Words("How it is shared", "使用量の分け方"), "SkippedReadingWay"),
    fields.number(
        "firstKwh", Words("Recorded until that day", "省略した検針日までの記録値"), False, unit="kWh"
    ),
)
forms.on_part(
    "periods/{part}/remove",
    "usage",
    "meterPeriodId",
    forms.latest("meterPeriods", "periodStart periodEnd", 24),
    lambda period: joined(f"{period['periodStart']} – {period['periodEnd']}"),
    mutation="removeUsage",
    title=Words("Remove the period", "検針期間を削除"),
    about=Words(
        "For usage that should not have been recorded. If it was billed, a credit note cancels the bill now.",
        "誤って登録した使用量を削除します。請求済みであれば、その請求を直ちに取り消します。",
    ),
    done=Words("The period is removed.", "検針期間を削除しました。"),
    fields=(fields.REASON,),
    preview=lambda visit, mutation, given: on_account(visit, mutation, given, visit.id),
    effect=ACCOUNT_EFFECT,
    dangerous=True,
)
forms.on_contract(
    "include-reading",
    "usage",
    mutation="includeReading",
    title=Words("Expect the reading again", "検針待ちに戻す"),
    about=Words(
        "The month waits for it again. An account that was closed without it reopens.",
        "この月の未着に戻します。この検針を待たずに精算を終えた契約は、精算前の状態に戻ります。",
    ),
    done=Words("The reading is expected again.", "検針待ちに戻しました。"),
    fields=(fields.month("billMonth", Words("Bill month", "請求月")),),
    preview=on_account,
    effect=ACCOUNT_EFFECT,
)
